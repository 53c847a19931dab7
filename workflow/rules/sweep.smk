# `bci-bench sweep` gives these rules their points, and their track's training data.


use rule evaluate as try_point with:
    output:
        update(f"{RESULTS}{{track}}/sweeps/{{submission}}/stored/{{point}}/{{subject}}.json"),
    log:
        f"{WORK}logs/try_point/{{track}}/{{submission}}/{{point}}/{{subject}}.log",


rule report_sweep:
    """Write a sweep's tables and figures."""
    input:
        flow.sweep_results,
        flow.verify("report_sweep"),
    output:
        [
            report(update(f"{RESULTS}{{track}}/sweeps/{{sweep}}/{name}"), category="{track}")
            for name in ("sweep.md", "sweep.csv")
        ],
    log:
        f"{WORK}logs/report_sweep/{{track}}/{{sweep}}.log",
    params:
        code=flow.code.report,
        track=flow.report_hash,
        subjects=flow.subjects,
    resources:
        mem_mb=flow.memory(1000),
    run:
        flow.run("report", wildcards, output, log)
