"""ERD of every channel in one band, and Fisher's discriminant (Evans 2008).

The band is the best of `bands` (by default 5 to 100 Hz) by inner cross-validation, and a
channel's ERD is the mean of its four pieces'.
"""

from functools import partial

from bci_bench import Decoder, Task
from bci_bench.blocks import LDA, Band, BestBand, Measure, PieceERD, rereference

KINDS = ("cued",)


def build(
    task: Task,
    reference: str | None = "average",
    bands: tuple[Band, ...] | None = None,
    measure: Measure = "erd",
    order: int = 3,
    train_at: float = 1.25,
) -> Decoder:
    return BestBand(
        task,
        spatial=rereference(task, reference),
        features=partial(PieceERD, task.sfreq, measure=measure, order=order, average=True),
        bands=bands,
        classifier=LDA(),
        train_at=train_at,
    )
