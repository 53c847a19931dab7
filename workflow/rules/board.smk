rule evaluate:
    """Put one submission before the referee, on one subject."""
    input:
        f"{WORK}prepared/{{track}}/{{subject}}.json",
        flow.others_if_needed,
        flow.verify("evaluate"),
    output:
        update(f"{RESULTS}{{track}}/stored/{{submission}}/{{subject}}.json"),
    log:
        f"{WORK}logs/evaluate/{{track}}/{{submission}}/{{subject}}.log",
    params:
        track=flow.track_hash,
        submission=flow.submission_hash,
    resources:
        mem_mb=flow.evaluation_memory,
    priority: flow.submission_by_submission
    run:
        flow.run("evaluate", wildcards, output, log)


rule collect:
    """One submission's verdicts and scores on all subjects."""
    localrule: True
    input:
        flow.for_subjects(f"{RESULTS}{{track}}/stored/{{submission}}/{{subject}}.json"),
        flow.verify("collect"),
    output:
        f"{RESULTS}{{track}}/stored/{{submission}}.json",
    log:
        f"{WORK}logs/collect/{{track}}/{{submission}}.log",
    params:
        subjects=flow.subjects,
    resources:
        mem_mb=flow.memory(100),
    priority: 1
    run:
        flow.run("collect", wildcards, output, log)


rule report:
    """Write a track's board and site from every current result."""
    input:
        flow.for_submissions(f"{RESULTS}{{track}}/stored/{{submission}}.json"),
        flow.verify("report"),
    output:
        update(f"{RESULTS}{{track}}/index.html"),
        [
            report(update(f"{RESULTS}{{track}}/{name}"), category="{track}")
            for name in ("leaderboard.md", "ranking.csv", "scores.csv", "figures/ranking.svg")
        ],
    log:
        f"{WORK}logs/report/{{track}}.log",
    params:
        code=flow.code.report,
        track=flow.report_hash,
        subjects=flow.subjects,
    resources:
        mem_mb=flow.memory(2000),
    threads: flow.report_threads
    run:
        flow.run("report", wildcards, output, log, threads)
