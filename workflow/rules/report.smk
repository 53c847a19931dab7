rule report:
    """Write a track's board and site, or a sweep's table, from every current result."""
    input:
        needs("report"),
    output:
        report(directory("boards/{job}"), patterns=["{name}"], category="{job}"),
        "done/report/{job}",
    log:
        "logs/report/{job}.log",
    threads: 4
    shell:
        job_command("report")
