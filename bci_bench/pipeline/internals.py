"""All that we ask of Snakemake's `workflow` object beyond what its manual documents.

Another release of Snakemake may lack any of it. That gives a message, never a silent change.
"""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import psutil
import snakemake

from bci_bench.errors import InputError

TESTED_VERSION = "9.27.1"
MEMORY_SHARE = 0.8
_DEFAULT_JOB_RATE = 100, 1


@contextmanager
def _needed(purpose: str) -> Iterator[None]:
    try:
        yield
    except (AttributeError, TypeError) as error:
        raise InputError(
            f"Snakemake {snakemake.__version__} lacks what bci-bench needs to {purpose} ({error}). "
            f"Install one that has it: pip install snakemake=={TESTED_VERSION}"
        ) from None


class Internals:
    def __init__(self, workflow: Any) -> None:
        self._workflow = workflow
        with _needed("read its settings"):
            self.is_main_process: bool = workflow.is_main_process
            self._module = workflow.modifier
            prefix = self._module.path_modifier.prefix
        if prefix:
            raise InputError(
                "The bci-bench module takes no prefix. Name its folder with the config key results."
            )

    def share_resources(self, cap_memory: bool) -> int:
        """Allow one download at a time. Returns the megabytes that all jobs may use together."""
        with _needed("share out memory"):
            self._workflow.register_resource("downloads", 1)
            if "mem_mb" in self._workflow.global_resources:
                return int(self._workflow.global_resources["mem_mb"].value)
            if not (cap_memory and self.is_main_process):
                return sys.maxsize
            megabytes = int(MEMORY_SHARE * psutil.virtual_memory().total / 2**20)
            self._workflow.register_resource("mem_mb", megabytes)
            return megabytes

    def is_forced(self, rule: str, output: Path) -> bool:
        """Snakemake overlooks a forced job whose `ancient` input is being made again."""
        with _needed("see which jobs are forced"):
            settings = self._workflow.dag_settings
            forced = {*settings.forcerun, *(settings.targets if settings.forcetargets else ())}
            if settings.forceall or self._module.modify_rulename(rule) in forced:
                return True
            return any(Path(name).resolve() == output.resolve() for name in forced)

    def leave_alone(self, is_ours: Callable[[Path], bool]) -> None:
        """Keep Snakemake from restoring or deleting our outputs when a job fails.

        Jobs replace their files whole, so there is nothing to undo. Snakemake would put an old
        record beside new answers, or delete the record if the job ran in another process.
        """
        with _needed("keep stored results safe"):
            persistence = self._workflow.persistence
            back_up, restore = persistence.backup_output, persistence.restore_output
            persistence.backup_output = lambda path: None if is_ours(path) else back_up(path)
            persistence.restore_output = lambda path: is_ours(path) or restore(path)

    def lift_default_job_rate(self) -> None:
        """A limit on the rate starts an endless timer after each job, and they soon fill a core."""
        with _needed("run many short jobs"):
            settings = self._workflow.scheduling_settings
            rate = settings and settings.max_jobs_per_timespan
            is_default = rate and (rate.max_jobs, rate.timespan) == _DEFAULT_JOB_RATE
            if is_default and self._workflow.local_exec:
                settings.max_jobs_per_timespan = None
