# For a plain `snakemake --cores 2`. Override with --config, as in
#   snakemake --cores 2 --config tracks=bciciv-2a subjects=1-3
tracks: [] # built-in names or TOML files; none means the demo
submissions: [] # names or files; none means all
subjects: "" # such as 1-5,8; none means all
data: null # MOABB's data folder; null means MNE_DATA
results: results
offline: false
insecure: false # true downloads past a bad certificate
limits: {} # seconds; memory, reply and output in MB
cluster: false # true lifts the cap that this machine's memory puts on jobs
