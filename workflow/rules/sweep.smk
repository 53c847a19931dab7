# `bci-bench sweep` gives these rules their points, and their track's training data.


rule try_point:
    """Evaluate one choice of settings, on one subject."""
    input:
        note=flow.note("evaluate"),
        prepared=flow.prepared_for_fit,
        submission=flow.submission_files,
        track=flow.track_file,
    output:
        update(f"{RESULTS}{{track}}/sweeps/{{submission}}/stored/{{point}}/{{subject}}.json"),
    log:
        f"{WORK}logs/try_point/{{track}}/{{submission}}/{{point}}/{{subject}}.log",
    resources:
        mem_mb=flow.evaluation_memory,
    priority: flow.submission_by_submission
    run:
        flow.run("evaluate", wildcards, output, log)


rule report_sweep:
    """Write a sweep's tables and figures."""
    input:
        note=flow.note("report"),
        records=flow.records,
        prepared=flow.prepared,
        track=flow.track_file,
    output:
        [
            report(update(f"{RESULTS}{{track}}/sweeps/{{sweep}}/{name}"), category="{track}")
            for name in ("sweep.md", "sweep.csv")
        ],
    log:
        f"{WORK}logs/report_sweep/{{track}}/{{sweep}}.log",
    resources:
        mem_mb=flow.memory(1000),
    run:
        flow.run("report", wildcards, output, log)
