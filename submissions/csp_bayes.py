"""CSP in 8-30 Hz, log variance, an LDA projection and Gaussian Bayes (Liu et al.).

Our choices: two pairs of filters for each class against the rest, and the variance of the last
2 s, every 40 ms. It trains on the windows that lie within 0.5-3.5 s.
"""

from sklearn.discriminant_analysis import LinearDiscriminantAnalysis, QuadraticDiscriminantAnalysis

from bci_bench import Decoder, Task
from bci_bench.blocks import CSP, Band, BandPass, Chain, Log, Pointwise, Power, Steps, to_samples

KINDS = ("cued",)
PARADIGMS = ("imagery",)
REPRODUCES = {"bciciv-2a": "Liu Guangquan: CSP 8-30 Hz + LDA reduction + Bayes"}


def build(
    task: Task,
    band: Band = (8, 30),
    pairs: int = 2,
    length: float = 2.0,
    window: tuple[float, float] = (0.5, 3.5),
) -> Decoder:
    start, stop = window
    return Pointwise(
        task,
        prefilter=BandPass(task.sfreq, *band),
        spatial=CSP(pairs),
        csp_window=window,
        features=Chain(Power(task.sfreq, length, step=to_samples(0.04, task.sfreq)), Log()),
        classifier=Steps(
            LinearDiscriminantAnalysis(), QuadraticDiscriminantAnalysis(reg_param=1e-3)
        ),
        window=(min(start + length, stop), stop),
    )
