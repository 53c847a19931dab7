"""Commands from tangent space and logistic regression on the last second."""

from pyriemann.estimation import Covariances
from pyriemann.tangentspace import TangentSpace
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import make_pipeline

from bci_bench import Task
from bci_bench.blocks import Band, Commit, Windowed

KINDS = ("cued",)
PARADIGMS = ("imagery",)
COMMANDS = True


def build(
    task: Task,
    band: Band = (8, 30),
    length: float = 1.0,
    threshold: float | None = None,  # None, here and below: learn it
    dwell: float | None = None,
) -> Commit:
    model = make_pipeline(Covariances("oas"), TangentSpace(), LogisticRegression(max_iter=500))
    return Commit(Windowed(task, model, band=band, length=length), task, threshold, dwell)
