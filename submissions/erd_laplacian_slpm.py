"""ERD at two Laplacian sites, and a 1-norm SVM (Evans 2008).

Sites, neighbours and bands left at None follow the classes: see `evans_settings`. The common
average cancels in a Laplacian, so it is not taken.
Several values of `order` or `C` are searched in training.
"""

from sklearn.preprocessing import StandardScaler

from bci_bench import Decoder, Task
from bci_bench.blocks import (
    SLPM,
    Band,
    Laplacian,
    Measure,
    Neighbours,
    PieceERD,
    Pointwise,
    Steps,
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
    C: float | tuple[float, ...] = 10.0,
) -> Decoder:
    usual = evans_settings(task)

    def decoder(order: int, C: float) -> Pointwise:
        return Pointwise(
            task,
            spatial=Laplacian(task, sites or usual.sites, neighbours or usual.neighbours),
            features=PieceERD(task.sfreq, bands or usual.bands, measure, order),
            classifier=Steps(StandardScaler(), SLPM(C)),
            window=train_at,
        )

    return nested_search(decoder, order, C)
