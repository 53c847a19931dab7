rule evaluate:
    """Put one submission before the referee, on some subjects."""
    input:
        needs("evaluate"),
    output:
        "done/evaluate/{job}",
    log:
        "logs/evaluate/{job}.log",
    shell:
        job_command("evaluate")
