"""The event track on simulated files of full size: 12 subjects, 8 series, 32 channels."""

import shutil
from pathlib import Path

from bci_bench.results.store import load_result
from benchmarks.measure import bci_bench, show
from tests.standins import write_grasp_and_lift

OTHERS = ("bandpass_csp_logreg", "convnet", "hybrid", "event_riemann")


def run(folder: Path) -> None:
    data, results = folder / "kaggle", folder / "results"
    for subject in range(1, 13):
        if not list(data.rglob(f"subj{subject}_series8_events.csv")):
            write_grasp_and_lift(data, subject)
    shutil.rmtree(results, ignore_errors=True)
    board = ("run", "grasp-and-lift", "--data", data)
    bank = bci_bench(*board, "--submission", "lowpass_bank_logreg", folder=folder)
    show("lowpass_bank_logreg from the CSV files, in minutes", "12 subjects", bank.seconds / 60)
    show("its largest job, in GB", "", bank.gigabytes)
    named = [word for name in OTHERS for word in ("--submission", name)]
    others = bci_bench(*board, *named, "--subjects", 1, folder=folder)
    show("the other four's largest job, in GB", "1 subject", others.gigabytes)
    for name in ("lowpass_bank_logreg", *OTHERS):
        result = load_result(results / "grasp-and-lift" / "stored" / name, "1")
        assert result and result.verdict.status == "ok", result and result.verdict
        timing = result.timing
        speed = timing.signal / timing.compute
        show(f"{name}, times real time", f"fit {timing.fit:.0f} s", speed)
