"""Short-time spectra at C3, Cz and C4, PCA, and LDA.

Our choices: log power, and a frame every 125 ms; PCA keeps 95% of the variance.
"""

from sklearn.decomposition import PCA

from bci_bench import Decoder, Task
from bci_bench.blocks import LDA, Band, Chain, Log, MeanSpectrum, Pick, Pointwise, Steps

KINDS = ("cued",)
PARADIGMS = ("imagery",)


def build(
    task: Task,
    channels: tuple[str, ...] | None = ("C3", "Cz", "C4"),
    band: Band = (2, 30),
    window: tuple[float, float] = (0.5, 2.5),
    variance: float = 0.95,
) -> Decoder:
    start, stop = window
    return Pointwise(
        task,
        spatial=Pick(task, channels),
        features=Chain(MeanSpectrum(task.sfreq, band, length=stop - start), Log()),
        classifier=Steps(PCA(variance, svd_solver="full"), LDA()),
        window=stop,
    )
