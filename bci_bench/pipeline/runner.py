"""Running a plan through Snakemake, as a subprocess, and saying why if it fails."""

import errno
import os
import re
import shutil
import subprocess
import sys
from collections import deque
from collections.abc import Callable, Sequence

from bci_bench.data.sources.base import PROGRESS_PREFIX
from bci_bench.errors import InputError, explain_os_error
from bci_bench.files import shipped
from bci_bench.pipeline.jobs import ERROR_PREFIX
from bci_bench.pipeline.plan import Plan
from bci_bench.pipeline.snakefile import PLANNED_KEY, RULES
from bci_bench.sandbox.syscalls import die_with_parent

_NEARLY_FULL_BYTES = 2**20
_STARTED = re.compile(r"\s*output: .*done/(\w+)/([\w.-]+)")
_FINISHED = re.compile(r"(\d+) of \d+ steps")

Progress = Callable[[int | None, str | None], None]
"""Told how many jobs have finished, or what is going on now."""


class WorkflowFailed(Exception):
    """A job failed for a reason that is not the user's input."""


def forced_rules(options: Sequence[str]) -> tuple[str, ...]:
    """The rules that these Snakemake options want run even if they are current."""
    words = {word for option in options for word in option.split("=")}
    if {"-F", "--forceall"} & words:
        return RULES
    if {"-R", "--forcerun"} & words:
        return tuple(rule for rule in RULES if rule in words)
    return ()


def slurm_options() -> list[str]:
    return ["--profile", str(shipped("workflow") / "profiles" / "slurm")]


def run_plan(plan: Plan, cores: int, options: Sequence[str], progress: Progress | None) -> None:
    """Without `progress`, Snakemake talks to the terminal itself."""
    plan.write()
    command = [sys.executable, "-P", "-m", "snakemake"]
    command += [
        "--snakefile",
        str(shipped("workflow") / "Snakefile"),
        "--directory",
        str(plan.work),
    ]
    command += ["--config", f"{PLANNED_KEY}=true", "--cores", str(cores), *options]
    last_lines: deque[str] = deque(maxlen=15)
    with subprocess.Popen(
        command,
        stdout=subprocess.PIPE if progress else None,
        stderr=subprocess.STDOUT if progress else None,
        errors="replace",
        preexec_fn=die_with_parent if sys.platform == "linux" else None,
    ) as snakemake:
        for line in snakemake.stdout or ():
            last_lines.append(line)
            assert progress
            if finished := _FINISHED.match(line):
                progress(int(finished[1]), None)
            elif started := _STARTED.match(line):
                progress(None, f"{started[1]} {started[2]}")
            elif line.startswith(PROGRESS_PREFIX):
                progress(None, line.strip())
    if snakemake.returncode:
        raise _failure(plan, "".join(last_lines))


def _failure(plan: Plan, last_output: str) -> Exception:
    messages, crashes = [], []
    for job in plan.due:
        log = plan.work / job.log
        if log.is_file() and not (plan.work / job.receipt).exists():
            text = log.read_text(errors="replace")
            if ERROR_PREFIX in text:
                messages.append(text.partition(ERROR_PREFIX)[2].strip())
            else:
                raised = re.findall(r"^[\w.]*(?:Error|Exception)\b.*", text, re.MULTILINE)
                ending = raised[-1] if raised else "it was killed, perhaps for memory"
                crashes.append(f"The job {job.rule} {job.name} failed: {ending}\nIts log is {log}")
    if shutil.disk_usage(plan.work).free < _NEARLY_FULL_BYTES:
        return InputError(explain_os_error(OSError(errno.ENOSPC, "", os.fspath(plan.work.parent))))
    if messages and not crashes:
        return InputError("\n".join(dict.fromkeys(messages)))
    reasons = "\n".join(messages + crashes) or f"Snakemake failed.\n{last_output}".strip()
    return WorkflowFailed(f"{reasons}\nFinished work is kept: the next run carries on from there.")
