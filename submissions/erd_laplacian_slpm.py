"""ERD at two Laplacian sites, and a 1-norm SVM (Evans 2008).

Sites, neighbours and bands left at None follow the classes: see `evans_settings`. The common
average cancels in a Laplacian, so it is not taken.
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
    C: float = 10.0,
) -> Decoder:
    usual = evans_settings(task)
    return Pointwise(
        task,
        spatial=Laplacian(task, sites or usual.sites, neighbours or usual.neighbours),
        features=PieceERD(task.sfreq, bands or usual.bands, measure, order),
        classifier=Steps(StandardScaler(), SLPM(C)),
        window=train_at,
    )
