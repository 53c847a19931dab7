"""ERD at two Laplacian sites, and Fisher's discriminant (Evans 2008).

Sites, neighbours and bands left at None follow the classes: see `evans_settings`. The common
average cancels in a Laplacian, so it is not taken.
Several values of `order` are searched in training.
"""

from bci_bench import Decoder, Task
from bci_bench.blocks import (
    LDA,
    Band,
    Laplacian,
    Measure,
    Neighbours,
    PieceERD,
    Pointwise,
    evans_settings,
    nested_search,
)

KINDS = ("cued",)
PARADIGMS = ("imagery",)


def build(
    task: Task,
    sites: tuple[str, ...] | None = None,
    neighbours: Neighbours | None = None,
    bands: tuple[Band, ...] | None = None,
    measure: Measure = "erd",
    order: int | tuple[int, ...] = 3,
    train_at: float = 1.25,
) -> Decoder:
    usual = evans_settings(task)

    def decoder(order: int) -> Pointwise:
        return Pointwise(
            task,
            spatial=Laplacian(task, sites or usual.sites, neighbours or usual.neighbours),
            features=PieceERD(task.sfreq, bands or usual.bands, measure, order),
            classifier=LDA(),
            window=train_at,
        )

    return nested_search(decoder, order)
