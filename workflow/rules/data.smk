rule fetch:
    """Download a subject's missing files. Compute nodes often have no network."""
    localrule: True
    input:
        note=flow.note("fetch"),
        track=flow.track_file,
    output:
        f"{WORK}fetched/{{track}}/{{subject}}.json",
    log:
        f"{WORK}logs/fetch/{{track}}/{{subject}}.log",
    resources:
        mem_mb=flow.memory(1000),
        downloads=1,
    priority: 2
    run:
        flow.run("fetch", wildcards, output, log)


rule prepare:
    """Read a subject once, and store its signal apart from its labels."""
    input:
        note=flow.note("prepare"),
        recordings=flow.recordings,
        track=flow.track_file,
    output:
        update(f"{WORK}prepared/{{track}}/{{subject}}.json"),
    log:
        f"{WORK}logs/prepare/{{track}}/{{subject}}.log",
    resources:
        mem_mb=flow.memory(2000),
    priority: 1
    run:
        flow.run("prepare", wildcards, output, log)


rule choose_others:
    """List whom each subject's decoder may learn from, once every subject is prepared."""
    localrule: True
    input:
        note=flow.note("choose_others"),
        prepared=flow.prepared,
    output:
        f"{WORK}others/{{track}}.json",
    log:
        f"{WORK}logs/choose_others/{{track}}.log",
    resources:
        mem_mb=flow.memory(100),
    priority: 1
    run:
        flow.run("choose_others", wildcards, output, log)
