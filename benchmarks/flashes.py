"""Three P300 pipelines on BNCI2015_003's real subjects beside MOABB, and ten times the flashes.

Run `python -m benchmarks.flashes DATA`, with the files of subjects 6 to 8 in that data folder.
Both sides make five folds of each subject, from the same pipeline files.
"""

import argparse
import shutil
import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import yaml

from bci_bench.tracks.catalog import load_track
from benchmarks.against_moabb import named, show_rounds
from benchmarks.measure import Cost, bci_bench, measure, show

TRACK = "moabb-bnci2015-003-p300"
XDAWN = "pyriemann.estimation.XdawnCovariances"
PIPELINES = {
    "xdawn_mdm": [XDAWN, "pyriemann.classification.MDM"],
    "xdawn_tangent": [
        XDAWN,
        "pyriemann.tangentspace.TangentSpace",
        "sklearn.linear_model.LogisticRegression",
    ],
    "erp_mdm": ["pyriemann.estimation.ERPCovariances", "pyriemann.classification.MDM"],
}
FILES = [f"{name}.yml" for name in PIPELINES]

MOABB = """
import os, sys, tempfile, yaml
home = tempfile.mkdtemp(dir=".")
os.environ.update(
    MNE_DATA=sys.argv[1], MOABB_DOWNLOAD_PROVIDER="upstream", MOABB_RESULTS=home,
    _MNE_FAKE_HOME_DIR=home,
)
from moabb.datasets import BNCI2015_003
from moabb.evaluations import WithinSessionEvaluation
from moabb.paradigms import P300
from moabb.pipelines.utils import create_pipeline_from_config

dataset = BNCI2015_003()
dataset.subject_list = [6, 7, 8]
steps = {name: yaml.safe_load(open(name))["pipeline"] for name in sys.argv[2:]}
evaluation = WithinSessionEvaluation(P300(), datasets=[dataset], overwrite=True, hdf5_path=home)
print(evaluation.process({name: create_pipeline_from_config(steps[name]) for name in steps}))
"""
EVALUATE = f"""
import sys, bci_bench
files = {{name[:-4]: name for name in sys.argv[2:]}}
print(bci_bench.evaluate(files, {TRACK!r}, "6-8", sys.argv[1], offline=True, audit=False, cores=2))
"""


def run(folder: Path, data: Path) -> None:
    for name, steps in PIPELINES.items():
        parts = [dict(zip(("from", "name"), s.rsplit(".", 1), strict=True)) for s in steps]
        content = {"name": name, "paradigms": ["P300"], "pipeline": parts}
        (folder / f"{name}.yml").write_text(yaml.safe_dump(content))
    show_rounds(partial(_one_round, folder, data))
    _ten_times(folder)


def _one_round(folder: Path, data: Path) -> Iterator[tuple[str, Cost, Cost]]:
    baseline = measure("-c", MOABB, data, *FILES, folder=folder)
    yield "MOABB with three P300 pipelines", baseline, baseline
    yield "evaluate(audit=False)", measure("-c", EVALUATE, data, *FILES, folder=folder), baseline
    shutil.rmtree(folder / "results", ignore_errors=True)
    source = ("--subjects", "6-8", "--data", data, "--offline")
    audited = bci_bench("run", TRACK, *source, *named(*FILES), folder=folder)
    yield "run, with the audit", audited, baseline


def _ten_times(folder: Path) -> None:
    """On simulated flashes, since no real subject has so many."""
    demo = (load_track("demo-p300").folder / "demo-p300.toml").read_text()

    def cost(letters: int) -> Cost:
        text = demo.replace("trials_per_run = 8", f"trials_per_run = {letters}")
        assert text != demo
        (folder / "scaled.toml").write_text(text)
        shutil.rmtree(folder / "results", ignore_errors=True)
        return bci_bench(
            "run", "scaled.toml", "--subjects", 1, *named("xdawn_riemann"), folder=folder
        )

    usual, long = cost(25), cost(250)
    figures = f"{long.seconds:.1f} s against {usual.seconds:.1f} s"
    show("time, 18,000 test flashes against 1,800", figures, long.seconds / usual.seconds)
    figures = f"{long.gigabytes:.2f} GB against {usual.gigabytes:.2f} GB"
    show("largest job, likewise", figures, long.gigabytes / usual.gigabytes)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(prog="python -m benchmarks.flashes", description=__doc__)
    parser.add_argument("data", type=Path, help="the data folder")
    arguments = parser.parse_args()
    print("| what | measured | ratio |\n|---|---|---:|", flush=True)
    with tempfile.TemporaryDirectory() as temporary:
        run(Path(temporary).resolve(), arguments.data.resolve())
