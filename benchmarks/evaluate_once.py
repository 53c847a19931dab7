"""The work of `moabb_baseline.py` through `evaluate(audit=False)`. Takes the data folder.

MOABB tests each of the two days with the other, so this evaluates both ways too.
"""

import sys
import tempfile
from pathlib import Path

import bci_bench
from bci_bench import Task
from bci_bench.blocks import Windowed

TRACK = """
title = "2a as MOABB's cross-session evaluation has it"
kind = "cued"
[data]
source = "moabb"
dataset = "BNCI2014_001"
subjects = 9
files = [
    "MNE-bnci-data/~bci/database/001-2014/A{{subject:02d}}T.mat",
    "MNE-bnci-data/~bci/database/001-2014/A{{subject:02d}}E.mat",
]
[outputs]
left_hand = "left_hand"
right_hand = "right_hand"
feet = "feet"
tongue = "tongue"
[split]
scheme = "holdout"
train = ["{train}"]
test = ["{test}"]
[score]
metric = "accuracy"
window = [0.0, 4.0]
at = 4.0
"""


def once_a_trial(task: Task, *steps: object) -> Windowed:
    from sklearn.pipeline import make_pipeline

    return Windowed(task, make_pipeline(*steps), band=(8, 32), length=4.0, answer_at=4.0)


def csp(task: Task) -> Windowed:
    from mne.decoding import CSP
    from sklearn.discriminant_analysis import LinearDiscriminantAnalysis

    return once_a_trial(task, CSP(8), LinearDiscriminantAnalysis())


def tangent(task: Task) -> Windowed:
    from pyriemann.estimation import Covariances
    from pyriemann.tangentspace import TangentSpace
    from sklearn.linear_model import LogisticRegression

    return once_a_trial(task, Covariances("oas"), TangentSpace(), LogisticRegression(max_iter=500))


def mdm(task: Task) -> Windowed:
    from pyriemann.classification import MDM
    from pyriemann.estimation import Covariances

    return once_a_trial(task, Covariances("oas"), MDM())


if __name__ == "__main__":
    pipelines = {"csp": csp, "tangent": tangent, "mdm": mdm}
    with tempfile.TemporaryDirectory() as folder:
        for train, test in ("12", "21"):
            track = Path(folder, f"day-{test}.toml")
            track.write_text(TRACK.format(train=train, test=test))
            results = bci_bench.evaluate(
                pipelines, track, data=sys.argv[1], offline=True, audit=False, cores=2
            )
            print(results.to_frame().query("metric == 'accuracy'"))
