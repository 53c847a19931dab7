"""Whole commands on nine full-size simulated 2a subjects, beside MOABB on the same files."""

import shutil
from pathlib import Path

from benchmarks.measure import Cost, bci_bench, measure, show
from tests.standins import write_2a

# Fixed, so that the figure stays comparable as submissions are added.
CUED = [
    *("adaptive_riemann", "chance", "csp_bayes", "fbcsp", "riemann_mdm", "riemann_tangent"),
    *(f"{features}_{model}" for features in ("bandpower", "tdp") for model in ("lda", "svm")),
    *(f"erd_{sites}_{m}" for sites in ("channels", "laplacian") for m in ("fisher", "slpm")),
    *(f"stft_{step}{model}" for step in ("", "pca_", "sfs_") for model in ("lda", "svm")),
    *("slice_lda", "slice_svm_linear", "slice_svm_rbf"),
]
CSP_LDA = """
from mne.decoding import CSP
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.pipeline import make_pipeline
from bci_bench.blocks import Windowed

def build(task):
    pipeline = make_pipeline(CSP(n_components=8), LinearDiscriminantAnalysis())
    return Windowed(task, pipeline, band=(8, 32), length=2.0, train_at=3.0)
"""


def simulated_2a(folder: Path) -> Path:
    data = folder / "2a"
    for subject in range(1, 10):
        if not list(data.rglob(f"A{subject:02d}E.mat")):
            write_2a(data, subject)
    return data


def run(folder: Path) -> None:
    data, results = simulated_2a(folder), folder / "results"
    shutil.rmtree(results, ignore_errors=True)
    moabb = Path(__file__).with_name("moabb_baseline.py").resolve()
    baseline = measure(moabb, data, "csp", folder=folder)
    show("B: MOABB", f"{baseline.seconds:.1f} s, {baseline.gigabytes:.2f} GB", 1)

    def against(base: Cost, what: str, *arguments: object) -> None:
        cost = bci_bench(*arguments, folder=folder)
        show(what, f"{cost.seconds:.1f} s, {cost.gigabytes:.2f} GB", cost.seconds / base.seconds)

    source = ("bciciv-2a", "--data", data, "--offline")
    board = ("run", *source, *named("bandpower_lda"))
    against(baseline, "2a from the .mat files to the site", *board)
    shutil.rmtree(results / "bciciv-2a")
    against(baseline, "with the data prepared", *board)
    against(baseline, "with nothing to do", *board)
    folds = ("--folds", 8, "--fold-type", "stratified")
    against(baseline, "8-fold cross-validation", "sweep", "bandpower_lda", *source, *folds)
    against(
        baseline,
        "two demo tracks, 23 submissions",
        "run",
        "demo-cued",
        "demo-sessions",
        *named(*CUED),
    )

    shutil.rmtree(results)
    three = measure(moabb, data, "csp", "tangent", "mdm", folder=folder)
    show("MOABB with three pipelines", f"{three.seconds:.1f} s", three.seconds / baseline.seconds)
    (folder / "csp_lda.py").write_text(CSP_LDA)
    pipelines = named("csp_lda.py", "riemann_tangent", "riemann_mdm")
    against(three, "the same three here, against that", "run", *source, *pipelines)


def named(*submissions: str) -> list[str]:
    return [word for name in submissions for word in ("--submission", name)]
