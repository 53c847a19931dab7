"""Whole commands on nine full-size simulated 2a subjects, beside MOABB on the same files."""

import shutil
from pathlib import Path

from benchmarks.measure import bci_bench, measure, show
from tests.standins import write_2a


def simulated_2a(folder: Path) -> Path:
    data = folder / "2a"
    for subject in range(1, 10):
        if not list(data.rglob(f"A{subject:02d}E.mat")):
            write_2a(data, subject)
    return data


def run(folder: Path) -> None:
    data, results = simulated_2a(folder), folder / "results"
    shutil.rmtree(results, ignore_errors=True)
    baseline = measure(Path(__file__).with_name("moabb_baseline.py").resolve(), data, folder=folder)
    print(f"| B: MOABB | {baseline.seconds:.1f} s, {baseline.gigabytes:.2f} GB | 1 | | |")

    def against_baseline(what: str, most: float, *arguments: object) -> float:
        cost = bci_bench(*arguments, folder=folder)
        show(f"{what}, in B", f"{cost.seconds:.1f} s", cost.seconds / baseline.seconds, most)
        return cost.gigabytes

    source = ("--data", data, "--offline")
    board = ("run", "bciciv-2a", "--submission", "bandpower_lda", *source)
    gigabytes = against_baseline("2a from the .mat files to the site", 1.0, *board)
    show("its largest job, in GB", "", gigabytes, 1.0)
    shutil.rmtree(results / "bciciv-2a")
    against_baseline("with the data prepared", 0.4, *board)
    against_baseline("with nothing to do", 0.15, *board)
    sweep = ("sweep", "bandpower_lda", "--track", "bciciv-2a", "--folds", 8, *source)
    against_baseline("8-fold cross-validation", 2.0, *sweep, "--fold-type", "stratified")
    against_baseline("the whole demo", 5.0, "run")
