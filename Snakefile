"""fetch > prepare > evaluate > collect > report. See docs/workflow.md."""

from bci_bench.pipeline.flow import Flow


configfile: f"{workflow.current_basedir}/workflow/config.yaml"


flow = Flow(config, workflow)
RESULTS, WORK = flow.results_prefix, flow.work_prefix


wildcard_constraints:
    track="[^/.][^/]*",
    submission="[^/.][^/]*",
    subject="[^/]+",
    point="[0-9a-f]+",


rule all:
    input:
        flow.targets,


include: "workflow/rules/data.smk"
include: "workflow/rules/board.smk"
include: "workflow/rules/sweep.smk"
