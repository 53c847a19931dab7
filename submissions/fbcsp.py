"""Filter-bank CSP, selection by mutual information, Parzen naive Bayes (Ang et al. 2012).

`scheme` is "ovr" (one against the rest), "pairwise" or "divide" (and conquer). Three channels
hold only one pair of filters. The filters' order and attenuation are our choice.
"""

from typing import Literal

from bci_bench import Decoder, Task
from bci_bench.blocks import FBCSP, Band, ChebyshevBandPass, Scheme

KINDS = ("cued",)
PARADIGMS = ("imagery",)
REPRODUCES = {
    "bciciv-2a": "Kai Keng Ang: FBCSP one-vs-rest + Parzen naive Bayes",
    "bciciv-2b": "Ang et al. 2012: FBCSP MIBIF",
}
BANDS = tuple((low, low + 4) for low in range(4, 40, 4))


def build(
    task: Task,
    scheme: Scheme = "ovr",
    bands: tuple[Band, ...] = BANDS,
    pairs: int = 2,
    features: int = 4,
    window: tuple[float, float] = (0.5, 2.5),
    sessions: Literal["best", "all"] = "best",
) -> Decoder:
    bank = [ChebyshevBandPass(task.sfreq, *band) for band in bands]
    return FBCSP(
        task,
        bank,
        pairs=pairs,
        n_features=features,
        scheme=scheme,
        window=window,
        sessions=sessions,
    )
