"""Causal building blocks for submissions: filters, features, classifiers and adapters.

A module is imported when one of its names is first asked for, so a submission pays only for the
libraries that it uses.
"""

# ruff: noqa: F401
import ast
import importlib
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from bci_bench.blocks.adaptive_lda import AdaptiveLDA
    from bci_bench.blocks.batched import shrunk_covariances
    from bci_bench.blocks.bayes_over_time import BayesOverTime
    from bci_bench.blocks.best_band import BestBand, BestChannel
    from bci_bench.blocks.best_slice import BestSlice
    from bci_bench.blocks.commands.commit import Commit
    from bci_bench.blocks.erd import ERD, Averaging, Delays, Measure, PieceERD, evans_settings
    from bci_bench.blocks.fbcsp import FBCSP
    from bci_bench.blocks.fbcsp_model import Scheme
    from bci_bench.blocks.filters import (
        FIR,
        IIR,
        Band,
        BandPass,
        BlockMean,
        ChebyshevBandPass,
        Decimate,
        ExponentialAverage,
        FIRBandPass,
        HighPass,
        LowPass,
        MovingAverage,
    )
    from bci_bench.blocks.flashes import ToeplitzLDA, flash_windows
    from bci_bench.blocks.flicker import CCA, flicker_windows, narrow_bank
    from bci_bench.blocks.laplacian import Laplacian, Neighbours
    from bci_bench.blocks.lda import LDA
    from bci_bench.blocks.models import BestOf, Classifier, Steps, Validation, class_scores
    from bci_bench.blocks.montage import (
        CommonAverage,
        EarReference,
        Pick,
        find_channels,
        has_channels,
        rereference,
    )
    from bci_bench.blocks.multitaper import Multitaper
    from bci_bench.blocks.nested import nested_search
    from bci_bench.blocks.parzen import ParzenNaiveBayes, mutual_information
    from bci_bench.blocks.pointwise import Pointwise
    from bci_bench.blocks.power import (
        BandPower,
        Differences,
        Log,
        Power,
        Square,
        TimeDomainParameters,
    )
    from bci_bench.blocks.selection import ForwardSelection, KeepBest, dslvq, r_squared
    from bci_bench.blocks.slow_gamma import SlowAndGamma
    from bci_bench.blocks.slpm import SLPM
    from bci_bench.blocks.spatial import CSP, EOGRegression, Spatial, csp_filters, spatial_patterns
    from bci_bench.blocks.spectra import STFT, BurgPower, MeanSpectrum, burg
    from bci_bench.blocks.stream import (
        Chain,
        Clock,
        FilterBank,
        Framed,
        Hold,
        Past,
        Stream,
        to_samples,
    )
    from bci_bench.blocks.svm import SVM, tuned_svm
    from bci_bench.blocks.wavelets import Morlet
    from bci_bench.blocks.whole import WholeRecording
    from bci_bench.blocks.windowed import Windowed

# The imports above are the one list of the exports, for type checkers and for us.
_HOME = {
    alias.name: node.module
    for node in ast.walk(ast.parse(Path(__file__).read_bytes()))
    if isinstance(node, ast.ImportFrom) and node.module and node.module.startswith(__name__)
    for alias in node.names
}
__all__ = sorted(_HOME)


def __getattr__(name: str) -> object:
    if name not in _HOME:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(_HOME[name]), name)


def __dir__() -> list[str]:
    return __all__
