"""The installed code that a submission stands on."""

import platform
import sys
from collections.abc import Iterable
from functools import cache
from importlib import metadata

from bci_bench.sandbox.submission import Submission, package_name

READERS = ("numpy", "scipy", "mne", "moabb")
MODELS = ("bci-bench", "numpy", "scipy", "mne", "scikit-learn", "pyriemann", "cloudpickle")


def versions(packages: Iterable[str]) -> dict[str, str]:
    """Python's version, and those of the packages that are installed."""
    found = {package: version for package in packages if (version := _version(package))}
    return {"python": platform.python_version(), **found}


def packages_behind(submission: Submission | None) -> dict[str, str]:
    """Versions of the harness's libraries, and of whatever else the submission names."""
    named = [*submission.requires, *submission.imports] if submission else []
    others = {package_name(name) for name in named} - sys.stdlib_module_names - {"", "bci_bench"}
    return versions([*MODELS, *READERS, *(d for name in sorted(others) for d in _providers(name))])


@cache
def _providers(name: str) -> list[str]:
    """The distributions behind an import. Listing them all is slow, so it comes last."""
    if name == "sklearn":  # most submissions import it, and would all pay for the listing
        return ["scikit-learn"]
    return [name] if _version(name) else metadata.packages_distributions().get(name, [])


@cache
def _version(package: str) -> str:
    try:
        return metadata.version(package)
    except metadata.PackageNotFoundError:
        return ""
