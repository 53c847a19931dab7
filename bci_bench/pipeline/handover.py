"""Handing a command's lineups to Snakemake, and hearing how it goes."""

import errno
import json
import os
import re
import shutil
import subprocess
import sys
from collections import deque
from collections.abc import Iterable, Sequence
from contextlib import suppress
from pathlib import Path

from pydantic import TypeAdapter

from bci_bench.data.sources.base import PROGRESS_PREFIX
from bci_bench.errors import InputError, explain_os_error
from bci_bench.evaluation.progress import ProgressLine
from bci_bench.files import shipped, write_file
from bci_bench.sandbox.syscalls import die_with_parent
from bci_bench.workspace.lineup import WORK_FOLDER, Lineup

CONFIG_KEY = "handed_over"
TROUBLE = " (!)"
"""Ends a job's news if it should stay on the screen."""
_LINEUPS, _FAILURES, _LAST_JOB = "lineups.json", "failures.jsonl", "last-job"
_LINE_PREFIX = "bci-bench: "
_NEARLY_FULL_BYTES = 2**20
_FINISHED = re.compile(r"(\d+) of (\d+) steps")
_TOTAL = re.compile(r"total +(\d+)$")


class WorkflowFailed(Exception):
    """A job failed for a reason that is not the user's input."""


def read(work: Path) -> list[Lineup]:
    return TypeAdapter(list[Lineup]).validate_json((work / _LINEUPS).read_bytes())


def tell(line: str) -> None:
    """A closed pipe must not fail the job: Snakemake hangs if it cannot report a failure."""
    with suppress(BrokenPipeError):
        sys.stderr.write(f"{_LINE_PREFIX}{' '.join(line.split())}\n")
        sys.stderr.flush()


def note_failure(work: Path, message: str, is_crash: bool) -> None:
    with suppress(OSError), (work / _FAILURES).open("a") as file:
        file.write(json.dumps([message, is_crash]) + "\n")


def note_job(work: Path) -> None:
    (work / _LAST_JOB).touch()


def run_workflow(
    lineups: list[Lineup],
    cores: int,
    slurm: bool,
    options: Sequence[str],
    progress: ProgressLine | None,
) -> bool:
    """Returns whether any job ran. Without `progress`, Snakemake talks to the terminal itself."""
    results = lineups[0].results_folder
    work = results / WORK_FOLDER
    write_file(work / _LINEUPS, TypeAdapter(list[Lineup]).dump_json(lineups))
    for name in (_FAILURES, _LAST_JOB):
        (work / name).unlink(missing_ok=True)
    # The usual folder shares its metadata with plain Snakemake. Another may have any name.
    directory = results.parent if results == Path.cwd() / "results" else results
    with subprocess.Popen(
        _command(results.relative_to(directory), cores, slurm, options),
        cwd=directory,
        stdout=subprocess.PIPE if progress else None,
        stderr=subprocess.STDOUT if progress else None,
        errors="replace",
        preexec_fn=die_with_parent if sys.platform == "linux" else None,
    ) as snakemake:
        try:
            last_output = _follow(snakemake.stdout or (), progress) if progress else ""
        except BaseException:
            snakemake.kill()  # with nobody to read its output, it would wait for ever
            raise
    if snakemake.returncode:
        raise _failure(work, last_output)
    return (work / _LAST_JOB).exists()


def _command(results: Path, cores: int, slurm: bool, options: Sequence[str]) -> list[str]:
    """Naming our profile shuts out SNAKEMAKE_PROFILE, and "none" the folder's profiles/default."""
    if any(option.partition("=")[0] in ("--config", "-C") for option in options):
        raise InputError(
            "--config is for plain snakemake. Give bci-bench its own options, before the --."
        )
    top = shipped("workflow").parent
    command = [sys.executable, "-P", "-m", "snakemake", "--snakefile", str(top / "Snakefile")]
    command += ["--workflow-profile", "none", "--profile", str(top / "profiles" / "default")]
    command += ["--config", f"{CONFIG_KEY}=true", f"results={results}"]
    if slurm:
        command += ["cluster=true", "--profile", str(top / "profiles" / "slurm")]
    return [*command, "--cores", str(cores), *options]


def _follow(lines: Iterable[str], progress: ProgressLine) -> str:
    """Show Snakemake's count and our jobs' news. Returns the end of its output.

    Only downloads and trouble get lines that stay, and a submission's trouble only its first.
    """
    troubled = set()
    last_lines: deque[str] = deque(maxlen=15)
    for line in lines:
        last_lines.append(line)
        if finished := _FINISHED.match(line):
            progress.count(int(finished[1]), int(finished[2]))
        elif counted := _TOTAL.match(line):
            progress.count(0, int(counted[1]))
        elif line.startswith(PROGRESS_PREFIX):
            progress.say(line.strip())
        elif line.startswith(_LINE_PREFIX):
            news = line.removeprefix(_LINE_PREFIX).strip()
            whose = news.partition(", subject ")[0]
            if news.endswith(TROUBLE) and whose not in troubled:
                troubled.add(whose)
                progress.say(news.removesuffix(TROUBLE))
            else:
                progress(news)
    return "".join(last_lines)


def _failure(work: Path, last_output: str) -> Exception:
    if shutil.disk_usage(work).free < _NEARLY_FULL_BYTES:
        return InputError(explain_os_error(OSError(errno.ENOSPC, "", os.fspath(work.parent))))
    lines = (work / _FAILURES).read_text().splitlines() if (work / _FAILURES).exists() else []
    failures = dict(map(json.loads, lines))
    if failures and not any(failures.values()):
        return InputError("\n".join(list(failures)[:5]))
    reasons = "\n".join(failures) or f"Snakemake failed.\n{last_output}".strip()
    return WorkflowFailed(f"{reasons}\nFinished work is kept: the next run carries on from there.")
