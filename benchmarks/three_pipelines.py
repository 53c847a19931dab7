"""CSP, tangent space and MDM on nine full-size simulated 2a subjects: MOABB, and we in two ways."""

import shutil
from collections.abc import Iterator
from functools import partial
from pathlib import Path

from benchmarks.against_moabb import MOABB, named, show_rounds, simulated_2a
from benchmarks.measure import Cost, bci_bench, measure

CSP_LDA = """
from mne.decoding import CSP
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.pipeline import make_pipeline
from bci_bench.blocks import Windowed

def build(task):
    pipeline = make_pipeline(CSP(n_components=8), LinearDiscriminantAnalysis())
    return Windowed(task, pipeline, band=(8, 32), length=2.0, train_at=3.0)
"""


def run(folder: Path) -> None:
    show_rounds(partial(_one_round, folder))


def _one_round(folder: Path) -> Iterator[tuple[str, Cost, Cost]]:
    data = simulated_2a(folder)
    baseline = measure(MOABB, data, "csp", "tangent", "mdm", folder=folder)
    yield "MOABB with three pipelines", baseline, baseline
    once = measure(MOABB.with_name("evaluate_once.py"), data, folder=folder)
    yield "evaluate(audit=False), both ways round", once, baseline
    shutil.rmtree(folder / "results", ignore_errors=True)
    (folder / "csp_lda.py").write_text(CSP_LDA)
    pipelines = named("csp_lda.py", "riemann_tangent", "riemann_mdm")
    audited = bci_bench("run", "bciciv-2a", "--data", data, "--offline", *pipelines, folder=folder)
    yield "run, with the audit", audited, baseline
