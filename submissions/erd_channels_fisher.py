"""ERD of every channel in one band, and Fisher's discriminant (Evans 2008).

The band is the best of `bands` (by default 5 to 100 Hz) by inner cross-validation. A channel's ERD
is the `average` of its four pieces' "ratios", or the ratio of their mean "powers".
Several values of `order` are searched in training.
"""

from functools import partial

from bci_bench import Decoder, Task
from bci_bench.blocks import (
    LDA,
    Averaging,
    Band,
    BestBand,
    Measure,
    PieceERD,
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
    average: Averaging = "ratios",
) -> Decoder:
    def decoder(order: int) -> BestBand:
        return BestBand(
            task,
            spatial=rereference(task, reference),
            features=partial(PieceERD, task.sfreq, measure=measure, order=order, average=average),
            bands=bands,
            classifier=LDA(),
            train_at=train_at,
        )

    return nested_search(decoder, order)
