"""The nearest Riemannian class mean, with one narrow band for each light (Kalunga et al. 2016)."""

from pyriemann.classification import MDM
from pyriemann.estimation import Covariances
from sklearn.pipeline import make_pipeline

from bci_bench import Decoder, Task
from bci_bench.blocks import Windowed, flicker_windows, narrow_bank

KINDS = ("cued",)
PARADIGMS = ("ssvep",)
REPRODUCES = ("Chevallier et al. 2024: SSVEP_MDM",)


def build(task: Task, margin: float = 0.5, length: float | None = None) -> Decoder:
    model = make_pipeline(Covariances("oas"), MDM())
    return Windowed(task, model, narrow_bank(task, margin), **flicker_windows(task, length))
