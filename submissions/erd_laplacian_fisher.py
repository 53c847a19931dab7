"""ERD at two Laplacian sites, and Fisher's discriminant (Evans 2008).

Sites, neighbours and bands left at None follow the classes: see `evans_settings`. The common
average cancels in a Laplacian, so it is not taken.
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
)

KINDS = ("cued",)


def build(
    task: Task,
    sites: tuple[str, ...] | None = None,
    neighbours: Neighbours | None = None,
    bands: tuple[Band, ...] | None = None,
    measure: Measure = "erd",
    order: int = 3,
    train_at: float = 1.25,
) -> Decoder:
    usual = evans_settings(task)
    return Pointwise(
        task,
        spatial=Laplacian(task, sites or usual.sites, neighbours or usual.neighbours),
        features=PieceERD(task.sfreq, bands or usual.bands, measure, order),
        classifier=LDA(),
        window=train_at,
    )
