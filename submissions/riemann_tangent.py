"""Tangent space and logistic regression on the last two seconds."""

from pyriemann.estimation import Covariances
from pyriemann.tangentspace import TangentSpace
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import make_pipeline

from bci_bench import Decoder, Task
from bci_bench.blocks import Band, Windowed

KINDS = ("cued",)
PARADIGMS = ("imagery",)


def build(task: Task, band: Band = (8, 30), length: float = 2.0, C: float = 1.0) -> Decoder:
    model = make_pipeline(Covariances("oas"), TangentSpace(), LogisticRegression(C=C, max_iter=500))
    return Windowed(task, model, band=band, length=length)
