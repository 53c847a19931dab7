"""One channel's spectrum, and a 1-norm SVM (Evans 2008).

The `bands` are by default 5 to 100 Hz. The channel is the best of `channels` (by default all) by
inner cross-validation. Our choice: a feature is a band's log power in the last second, as the mean
of four pieces. `measure="erd"` sets it against the baseline, as `erd_channels_*` do.
Several values of `order` or `C` are searched in training.
"""

from functools import partial

from sklearn.preprocessing import StandardScaler

from bci_bench import Decoder, Task
from bci_bench.blocks import (
    SLPM,
    Averaging,
    Band,
    BestChannel,
    Measure,
    PieceERD,
    Steps,
    nested_search,
    rereference,
)

KINDS = ("cued",)
PARADIGMS = ("imagery",)


def build(
    task: Task,
    channels: tuple[str, ...] | None = None,
    reference: str | None = "average",
    bands: tuple[Band, ...] | None = None,
    measure: Measure = "power",
    order: int | tuple[int, ...] = 3,
    train_at: float = 1.25,
    C: float | tuple[float, ...] = 10.0,
    average: Averaging = "ratios",
) -> Decoder:
    def decoder(order: int, C: float) -> BestChannel:
        return BestChannel(
            task,
            spatial=rereference(task, reference, channels),
            features=partial(PieceERD, task.sfreq, measure=measure, order=order, average=average),
            bands=bands,
            classifier=Steps(StandardScaler(), SLPM(C)),
            train_at=train_at,
            survey="1-norm SVM",
        )

    return nested_search(decoder, order, C)
