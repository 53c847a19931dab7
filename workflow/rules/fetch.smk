rule fetch:
    """Download a track's missing files. Compute nodes often have no network."""
    localrule: True
    output:
        "done/fetch/{job}",
    log:
        "logs/fetch/{job}.log",
    shell:
        job_command("fetch")


rule prepare:
    """Read some subjects once, and store signal apart from labels."""
    input:
        needs("prepare"),
    output:
        "done/prepare/{job}",
    log:
        "logs/prepare/{job}.log",
    priority: 1
    shell:
        job_command("prepare")
