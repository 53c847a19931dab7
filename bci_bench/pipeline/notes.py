"""How Snakemake learns what is due. It compares timestamps, and those mean nothing after git.

So each job has a note as its first input. The note of a job that is due holds the reason, and is
newer than any output. That of a current job is empty, and its inputs are declared `ancient`.
"""

import os
import time
from pathlib import Path

from bci_bench.files import write_file
from bci_bench.pipeline.paths import Paths
from bci_bench.pipeline.plan import Step
from bci_bench.workspace.lineup import Lineup

_TIMESTAMP_GRAIN_SECONDS = 2


def write_notes(lineup: Lineup, reasons: dict[Step, str], paths: Paths) -> None:
    has_current_results = any(step.rule == "evaluate" and not why for step, why in reasons.items())
    for step, reason in reasons.items():
        output = paths.of(step.output(lineup))
        if step.output(lineup).exists():
            paths.mirror([output])
            _date_back(Path(output), _TIMESTAMP_GRAIN_SECONDS if reason else 0)
        elif has_current_results and step.rule in ("prepare", "choose_others"):
            # Snakemake runs every job whose input is still to be made, `ancient` or not.
            write_file(Path(output), "{}")
            _date_back(Path(output), _TIMESTAMP_GRAIN_SECONDS)
        # With the time, since Snakemake passes over a newer input whose content is the same.
        text = f"{reason}\n{time.time()}\n" if reason else ""
        write_file(Path(paths.of(step.note(lineup))), text)


def _date_back(output: Path, seconds: float) -> None:
    """Another machine's clock may have dated it in the future."""
    if output.stat().st_mtime > (latest := time.time() - seconds):
        os.utime(output, (latest, latest))
