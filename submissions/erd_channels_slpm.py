"""ERD of every channel in one band, and a 1-norm SVM (Evans 2008).

The band is the best of `bands` (by default 5 to 100 Hz) by inner cross-validation. A channel's ERD
is the `average` of its four pieces' "ratios", or the ratio of their mean "powers".
Several values of `order` or `C` are searched in training.
"""

from functools import partial

from sklearn.preprocessing import StandardScaler

from bci_bench import Decoder, Task
from bci_bench.blocks import (
    SLPM,
    Averaging,
    Band,
    BestBand,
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
    reference: str | None = "average",
    bands: tuple[Band, ...] | None = None,
    measure: Measure = "erd",
    order: int | tuple[int, ...] = 3,
    train_at: float = 1.25,
    C: float | tuple[float, ...] = 10.0,
    average: Averaging = "ratios",
) -> Decoder:
    def decoder(order: int, C: float) -> BestBand:
        return BestBand(
            task,
            spatial=rereference(task, reference),
            features=partial(PieceERD, task.sfreq, measure=measure, order=order, average=average),
            bands=bands,
            classifier=Steps(StandardScaler(), SLPM(C)),
            train_at=train_at,
            survey="1-norm SVM",
        )

    return nested_search(decoder, order, C)
