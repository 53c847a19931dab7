scheduler: greedy
keep-going: true
force-use-threads: true # a rule only hands its job to a warm process
rerun-triggers: [mtime] # of each job's note: see bci_bench/pipeline/notes.py
ignore-incomplete: true # files are replaced whole, so a killed job leaves none half written
nolock: true # bci-bench holds a lock of its own, which a killed run does not leave behind
