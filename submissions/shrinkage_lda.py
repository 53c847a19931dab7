"""Shrinkage LDA on the waveform after each flash (Blankertz et al. 2011)."""

from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer

from bci_bench import Decoder, Task
from bci_bench.blocks import Band, BandPass, Windowed, flash_windows
from bci_bench.protocol import FloatArray

KINDS = ("cued",)
PARADIGMS = ("p300",)


def flatten(windows: FloatArray) -> FloatArray:
    return windows.reshape(len(windows), -1)


def build(task: Task, band: Band = (0.5, 10)) -> Decoder:
    lda = LinearDiscriminantAnalysis(solver="lsqr", shrinkage="auto")
    model = make_pipeline(FunctionTransformer(flatten), lda)
    bandpass = BandPass(task.sfreq, *band, order=4)
    return Windowed(task, model, bandpass, **flash_windows(task, rate=2.5 * band[1]))
