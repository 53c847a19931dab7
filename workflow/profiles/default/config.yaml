scheduler: greedy
keep-going: true
rerun-triggers: mtime # the plan's content hashes do better than the other triggers
rerun-incomplete: true
nolock: true # bci-bench holds a lock of its own, which a killed run does not leave behind
