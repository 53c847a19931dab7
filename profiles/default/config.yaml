scheduler: greedy
keep-going: true
force-use-threads: true # a rule only hands its job to a warm process: see pipeline/flow.py
rerun-triggers: [mtime, params]
rerun-incomplete: true
nolock: true # bci-bench holds a lock of its own, which a killed run does not leave behind
