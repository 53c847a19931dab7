"""The workflow's jobs, and the content hashes and checks that Snakemake lacks."""
