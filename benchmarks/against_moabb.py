"""Whole commands on nine full-size simulated 2a subjects, beside MOABB on the same files."""

import shutil
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from statistics import median

from benchmarks.measure import Cost, bci_bench, measure, show
from tests.standins import write_2a

ROUNDS = 3  # on a shared machine, one run can be a third slower than the next
# Fixed, so that the figure stays comparable as submissions are added.
CUED = [
    *("adaptive_riemann", "chance", "csp_bayes", "fbcsp", "riemann_mdm", "riemann_tangent"),
    *(f"{features}_{model}" for features in ("bandpower", "tdp") for model in ("lda", "svm")),
    *(f"erd_{sites}_{m}" for sites in ("channels", "laplacian") for m in ("fisher", "slpm")),
    *(f"stft_{step}{model}" for step in ("", "pca_", "sfs_") for model in ("lda", "svm")),
    *("slice_lda", "slice_svm_linear", "slice_svm_rbf"),
]
MOABB = Path(__file__).with_name("moabb_baseline.py").resolve()


def simulated_2a(folder: Path) -> Path:
    data = folder / "2a"
    for subject in range(1, 10):
        if not list(data.rglob(f"A{subject:02d}E.mat")):
            write_2a(data, subject)
    return data


def run(folder: Path) -> None:
    show_rounds(partial(_one_round, folder))


def show_rounds(one_round: Callable[[], Iterator[tuple[str, Cost, Cost]]]) -> None:
    """The median of each figure, and the range of its ratio.

    A round gives each command's name, its cost, and that of its baseline in the same round.
    """
    rounds = [list(one_round()) for _ in range(ROUNDS)]
    for rows in zip(*rounds, strict=True):
        names, costs, bases = zip(*rows, strict=True)
        ratios = [cost.seconds / base.seconds for cost, base in zip(costs, bases, strict=True)]
        seconds, peak = median(c.seconds for c in costs), max(c.gigabytes for c in costs)
        figures = f"{seconds:.1f} s, {peak:.2f} GB; ratio {min(ratios):.2f} to {max(ratios):.2f}"
        show(names[0], figures, median(ratios))


def _one_round(folder: Path) -> Iterator[tuple[str, Cost, Cost]]:
    data, results = simulated_2a(folder), folder / "results"
    source = ("bciciv-2a", "--data", data, "--offline")
    ours = partial(bci_bench, folder=folder)

    shutil.rmtree(results, ignore_errors=True)
    baseline = measure(MOABB, data, "csp", folder=folder)
    yield "B: MOABB", baseline, baseline
    board = ("run", *source, *named("bandpower_lda"))
    yield "2a from the .mat files to the site", ours(*board), baseline
    shutil.rmtree(results / "bciciv-2a")
    yield "with the data prepared", ours(*board), baseline
    yield "with nothing to do", ours(*board), baseline
    folds = ("--folds", 8, "--fold-type", "stratified")
    yield "8-fold cross-validation", ours("sweep", "bandpower_lda", *source, *folds), baseline
    two_tracks = ours("run", "demo-cued", "demo-sessions", *named(*CUED))
    yield "two demo tracks, 23 submissions", two_tracks, baseline


def named(*submissions: str) -> list[str]:
    return [word for name in submissions for word in ("--submission", name)]
