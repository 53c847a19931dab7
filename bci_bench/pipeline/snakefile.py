"""What the Snakefile needs, kept here so that tests can import it."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from filelock import BaseFileLock

from bci_bench.pipeline.contest import WORK_FOLDER
from bci_bench.pipeline.contests import board_contests
from bci_bench.pipeline.ownership import claim
from bci_bench.pipeline.plan import Plan, make_plan, read_plan
from bci_bench.pipeline.request import Request

PLANNED_KEY = "planned"
RULES = ("fetch", "prepare", "evaluate", "report")

_held_until_exit: list[BaseFileLock] = []


def load_plan(config: Mapping[str, Any], workflow: Any) -> Plan:
    """Plan a plain `snakemake` call. `bci-bench` has done so already, as has a job's parent."""
    if config.get(PLANNED_KEY):
        return read_plan(Path.cwd())
    request = Request.from_config(config)
    if not workflow.is_main_process:
        return read_plan(request.results_folder / WORK_FOLDER)
    if forcing := workflow.dag_settings:
        forced = RULES if forcing.forceall else tuple(map(str, forcing.forcerun))
        request = request.model_copy(update={"force": request.force + forced})
    contests = board_contests(request)
    _held_until_exit.append(claim(request.results_folder))
    plan = make_plan(request, contests, workflow.resource_settings.cores or os.cpu_count() or 1)
    plan.write()
    return plan


def job_command(rule: str) -> str:
    """A rule's shell command. Snakemake fills in the braces, and quotes for the system's shell."""
    job = f"bci_bench.pipeline.jobs {rule} {{wildcards.job:q}} {{threads}}"
    return f"{{sys.executable:q}} -P -m {job} 2> {{log:q}}"
