"""Handing a command's contests to Snakemake, and hearing how it goes."""

import errno
import json
import os
import re
import shutil
import subprocess
import sys
from collections import deque
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path

from pydantic import TypeAdapter

from bci_bench.contests.contest import WORK_FOLDER, Contest
from bci_bench.data.sources.base import PROGRESS_PREFIX
from bci_bench.errors import InputError, explain_os_error
from bci_bench.files import shipped, stamp, write_file
from bci_bench.sandbox.syscalls import die_with_parent

CONFIG_KEY = "handed_over"
FORCED = "forced.json"
_CONTESTS, _FAILURES = "contests.json", "failures.jsonl"
_LINE_PREFIX = "bci-bench: "
_NEARLY_FULL_BYTES = 2**20
_FINISHED = re.compile(r"(\d+) of (\d+) steps")
_TOTAL = re.compile(r"total +(\d+)$")

Display = Callable[[int, int, str], None]
"""Told how many jobs have finished, how many there are, and any news."""


class WorkflowFailed(Exception):
    """A job failed for a reason that is not the user's input."""


def read(work: Path) -> list[Contest]:
    return TypeAdapter(list[Contest]).validate_json((work / _CONTESTS).read_bytes())


def tell(line: str) -> None:
    sys.stderr.write(f"{_LINE_PREFIX}{' '.join(line.split())}\n")
    sys.stderr.flush()


def note_failure(work: Path, message: str, is_crash: bool) -> None:
    with suppress(OSError), (work / _FAILURES).open("a") as file:
        file.write(json.dumps([message, is_crash]) + "\n")


def run_workflow(
    contests: list[Contest], cores: int, slurm: bool, options: Sequence[str], show: Display | None
) -> bool:
    """Returns whether any job ran. Without `show`, Snakemake talks to the terminal itself."""
    results, top = contests[0].results_folder, shipped("workflow").parent
    work = results / WORK_FOLDER
    write_file(work / _CONTESTS, TypeAdapter(list[Contest]).dump_json(contests))
    (work / _FAILURES).unlink(missing_ok=True)
    before = _last_start(work)
    # The usual folder shares its records with plain Snakemake. Another may have any name.
    directory = results.parent if results == Path.cwd() / "results" else results
    command = [sys.executable, "-P", "-m", "snakemake", "--snakefile", str(top / "Snakefile")]
    command += ["--config", f"{CONFIG_KEY}=true", f"results={results.relative_to(directory)}"]
    command += ["cluster=true", "--profile", str(top / "profiles" / "slurm")] if slurm else []
    last_lines: deque[str] = deque(maxlen=15)
    with subprocess.Popen(
        [*command, "--cores", str(cores), *options],
        cwd=directory,
        stdout=subprocess.PIPE if show else None,
        stderr=subprocess.STDOUT if show else None,
        errors="replace",
        preexec_fn=die_with_parent if sys.platform == "linux" else None,
    ) as snakemake:
        done = total = 0
        for line in snakemake.stdout or ():
            last_lines.append(line)
            assert show
            if finished := _FINISHED.match(line):
                done, total = map(int, finished.groups())
                show(done, total, "")
            elif counted := _TOTAL.match(line):
                total = int(counted[1])
            elif line.startswith((_LINE_PREFIX, PROGRESS_PREFIX)):
                show(done, total, line.removeprefix(_LINE_PREFIX).strip())
    if snakemake.returncode:
        raise _failure(work, "".join(last_lines))
    return _last_start(work) != before


def _last_start(work: Path) -> object:
    return (work / FORCED).exists() and stamp(work / FORCED)


def _failure(work: Path, last_output: str) -> Exception:
    if shutil.disk_usage(work).free < _NEARLY_FULL_BYTES:
        return InputError(explain_os_error(OSError(errno.ENOSPC, "", os.fspath(work.parent))))
    lines = (work / _FAILURES).read_text().splitlines() if (work / _FAILURES).exists() else []
    failures = dict(map(json.loads, lines))
    if failures and not any(failures.values()):
        return InputError("\n".join(list(failures)[:5]))
    reasons = "\n".join(failures) or f"Snakemake failed.\n{last_output}".strip()
    return WorkflowFailed(f"{reasons}\nFinished work is kept: the next run carries on from there.")
