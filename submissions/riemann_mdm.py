"""The nearest Riemannian class mean to the covariance of the last two seconds."""

from pyriemann.classification import MDM
from pyriemann.estimation import Covariances
from sklearn.pipeline import make_pipeline

from bci_bench import Decoder, Task
from bci_bench.blocks import Band, Windowed

KINDS = ("cued",)
PARADIGMS = ("imagery",)


def build(task: Task, band: Band = (8, 30), length: float = 2.0) -> Decoder:
    model = make_pipeline(Covariances("oas"), MDM())
    return Windowed(task, model, band=band, length=length)
