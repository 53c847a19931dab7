"""Telling a model the subject and session of each training window."""

import inspect
from collections.abc import Sequence
from typing import Literal

import numpy as np

from bci_bench.blocks.models import Model
from bci_bench.protocol import IntArray, Run

Domains = Literal["subject", "session"]


def origins(runs: Sequence[Run], counts: Sequence[int]) -> dict[str, np.ndarray]:
    """The subject and the session of each window, given how many windows each run has."""
    return {
        "subjects": np.repeat([run.subject for run in runs], counts),
        "sessions": np.repeat([run.session for run in runs], counts),
    }


def wanted_by(model: Model, origins: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
    """Those of `origins` that the model's `fit` names as parameters."""
    try:
        parameters = inspect.signature(model.fit).parameters
    except ValueError:  # compiled code may have no signature
        return {}
    return {name: values for name, values in origins.items() if name in parameters}


def class_names(n_classes: int) -> list[str]:
    """Numbers of equal width, since pyRiemann sorts its classes as text."""
    return [str(index).zfill(len(str(n_classes - 1))) for index in range(n_classes)]


def with_domains(labels: IntArray, origins: dict[str, np.ndarray], domains: Domains) -> np.ndarray:
    """Labels as pyRiemann's transfer learning takes them: "domain/class"."""
    names = origins["subjects"].tolist()
    if domains == "session":
        names = [f"{s}:{day}" for s, day in zip(names, origins["sessions"], strict=True)]
    if slashed := [name for name in names if "/" in name]:
        raise ValueError(f"pyRiemann cannot take a domain with a slash: rename {slashed[0]!r}")
    classes, indices = np.unique(labels, return_inverse=True)
    texts = class_names(len(classes))
    return np.array([f"{name}/{texts[i]}" for name, i in zip(names, indices, strict=True)])


def check_decoded(model: Model) -> None:
    """Refuses a fitted model that took each "domain/class" for a class of its own."""
    classes = [str(name) for name in getattr(model, "classes_", ())]
    if any("/" in name for name in classes):
        raise ValueError(
            f"with domains, the labels are such as {classes[0]!r}, and the classifier took each "
            "for a class. Wrap it in pyriemann.transfer.TLClassifier"
        )
