rule evaluate:
    """Put one submission before the referee, on one subject."""
    input:
        note=flow.note("evaluate"),
        prepared=flow.prepared_for_fit,
        submission=flow.submission_files,
        track=flow.track_file,
    output:
        update(f"{RESULTS}{{track}}/stored/{{submission}}/{{subject}}.json"),
    log:
        f"{WORK}logs/evaluate/{{track}}/{{submission}}/{{subject}}.log",
    resources:
        mem_mb=flow.evaluation_memory,
    priority: flow.submission_by_submission
    run:
        flow.run("evaluate", wildcards, output, log)


rule collect:
    """One submission's verdicts and scores on all subjects."""
    localrule: True
    input:
        note=flow.note("collect"),
        records=flow.records,
        prepared=flow.prepared,
    output:
        update(f"{RESULTS}{{track}}/stored/{{submission}}.json"),
    log:
        f"{WORK}logs/collect/{{track}}/{{submission}}.log",
    resources:
        mem_mb=flow.memory(100),
    priority: 1
    run:
        flow.run("collect", wildcards, output, log)


rule report:
    """Write a track's board and site from every current result."""
    input:
        note=flow.note("report"),
        collected=flow.collected,
        records=flow.records,
        prepared=flow.prepared,
        track=flow.track_file,
    output:
        [
            update(f"{RESULTS}{{track}}/{name}")
            for name in ("index.html", "board.json", "board.txt", "leaderboard.tex", "summary.json")
        ],
        [
            report(update(f"{RESULTS}{{track}}/{name}"), category="{track}")
            for name in ("leaderboard.md", "numbers.json", "ranking.csv", "scores.csv", "figures/ranking.svg")
        ],
    log:
        f"{WORK}logs/report/{{track}}.log",
    resources:
        mem_mb=flow.memory(2000),
    threads: flow.report_threads
    run:
        flow.run("report", wildcards, output, log, threads)
