"""Causal building blocks for submissions: filters, features, classifiers and adapters.

A module is imported when one of its names is first asked for, so a submission pays only for the
libraries that it uses.
"""

# ruff: noqa: F401
from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from bci_bench.blocks.batched import shrunk_covariances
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
    from bci_bench.blocks.lda import LDA
    from bci_bench.blocks.models import BestOf, Classifier, Steps, Validation, class_scores
    from bci_bench.blocks.pointwise import Pointwise
    from bci_bench.blocks.power import (
        BandPower,
        Differences,
        Log,
        Power,
        Square,
        TimeDomainParameters,
    )
    from bci_bench.blocks.spatial import CSP, EOGRegression, Spatial, csp_filters, spatial_patterns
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
    from bci_bench.blocks.windowed import Windowed

_EXPORTS = {
    "batched": ("shrunk_covariances",),
    "filters": (
        "FIR",
        "IIR",
        "Band",
        "BandPass",
        "BlockMean",
        "ChebyshevBandPass",
        "Decimate",
        "ExponentialAverage",
        "FIRBandPass",
        "HighPass",
        "LowPass",
        "MovingAverage",
    ),
    "lda": ("LDA",),
    "models": ("BestOf", "Classifier", "Steps", "Validation", "class_scores"),
    "pointwise": ("Pointwise",),
    "power": ("BandPower", "Differences", "Log", "Power", "Square", "TimeDomainParameters"),
    "spatial": ("CSP", "EOGRegression", "Spatial", "csp_filters", "spatial_patterns"),
    "stream": ("Chain", "Clock", "FilterBank", "Framed", "Hold", "Past", "Stream", "to_samples"),
    "windowed": ("Windowed",),
}
_HOME = {name: module for module, names in _EXPORTS.items() for name in names}
__all__ = sorted(_HOME)


def __getattr__(name: str) -> object:
    if name not in _HOME:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOME[name]}"), name)


def __dir__() -> list[str]:
    return __all__
