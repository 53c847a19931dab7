"""Time and memory with ten times the signal, and with 109 subjects."""

import shutil
from pathlib import Path

from benchmarks.measure import Cost, bci_bench, show
from tests.standins import CHANNELS_2A
from tests.support import track_text


def run(folder: Path) -> None:
    def cost(subjects: int, trials: int) -> Cost:
        data = (
            f'source = "simulated"\nsubjects = {subjects}\ntrials_per_run = {trials}\n'
            f"sfreq = 250\nchannels = {list(CHANNELS_2A)}"
        )
        (folder / "scaled.toml").write_text(track_text(data=data))
        shutil.rmtree(folder / "results", ignore_errors=True)
        return bci_bench("run", "scaled.toml", "--submission", "bandpower_lda", folder=folder)

    usual, long, many = cost(10, 24), cost(10, 240), cost(109, 24)
    for what, other in (("runs ten times as long", long), ("109 subjects", many)):
        figures = f"{other.seconds:.1f} s against {usual.seconds:.1f} s"
        show(f"time with {what}", figures, other.seconds / usual.seconds)
    figures = f"{many.gigabytes:.2f} GB against {usual.gigabytes:.2f} GB"
    show("largest job, 109 subjects against 10", figures, many.gigabytes / usual.gigabytes)
