"""xDAWN covariances, tangent space and logistic regression (Barachant and Congedo 2014)."""

from pyriemann.estimation import XdawnCovariances
from pyriemann.tangentspace import TangentSpace
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import make_pipeline

from bci_bench import Decoder, Task
from bci_bench.blocks import Band, BandPass, Windowed, flash_windows

KINDS = ("cued",)
PARADIGMS = ("p300",)


def build(task: Task, band: Band = (1, 24), filters: int = 4) -> Decoder:
    covariances = XdawnCovariances(filters, estimator="oas", xdawn_estimator="oas")
    model = make_pipeline(covariances, TangentSpace(), LogisticRegression(max_iter=500))
    bandpass = BandPass(task.sfreq, *band, order=4)
    return Windowed(task, model, bandpass, **flash_windows(task, rate=2.5 * band[1]))
