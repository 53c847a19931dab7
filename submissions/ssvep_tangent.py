"""Tangent space and logistic regression, with one narrow band for each light."""

from pyriemann.estimation import Covariances
from pyriemann.tangentspace import TangentSpace
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import make_pipeline

from bci_bench import Decoder, Task
from bci_bench.blocks import Windowed, flicker_windows, narrow_bank

KINDS = ("cued",)
PARADIGMS = ("ssvep",)
REPRODUCES = ("Chevallier et al. 2024: SSVEP_TS+LR",)


def build(task: Task, margin: float = 0.5, length: float | None = None) -> Decoder:
    model = make_pipeline(Covariances("oas"), TangentSpace(), LogisticRegression(max_iter=500))
    return Windowed(task, model, narrow_bank(task, margin), **flicker_windows(task, length))
