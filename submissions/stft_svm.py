"""Short-time spectra at C3, Cz and C4, and a linear SVM.

Our choices: log power, and a frame every 125 ms.
"""

from sklearn.preprocessing import MinMaxScaler

from bci_bench import Decoder, Task
from bci_bench.blocks import Band, Chain, Log, MeanSpectrum, Pick, Pointwise, Steps, tuned_svm

KINDS = ("cued",)
PARADIGMS = ("imagery",)


def build(
    task: Task,
    channels: tuple[str, ...] | None = ("C3", "Cz", "C4"),
    band: Band = (2, 30),
    window: tuple[float, float] = (0.5, 2.5),
    C: float | tuple[float, ...] = (0.01, 0.1, 1, 10),
) -> Decoder:
    start, stop = window
    return Pointwise(
        task,
        spatial=Pick(task, channels),
        features=Chain(MeanSpectrum(task.sfreq, band, length=stop - start), Log()),
        classifier=Steps(MinMaxScaler((-1, 1)), tuned_svm(C)),
        window=stop,
    )
