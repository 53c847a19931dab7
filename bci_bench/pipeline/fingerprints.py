"""Content hashes of each stage's code and libraries. Snakemake sees neither."""

import platform
import sys
from collections.abc import Iterable
from functools import cache
from importlib import metadata

from pydantic import BaseModel

from bci_bench.files import PACKAGE, hash_file, hash_values
from bci_bench.sandbox.submission import Submission, package_name

_READERS = ("numpy", "scipy", "mne", "moabb")
_MODELS = ("bci-bench", "numpy", "scipy", "mne", "scikit-learn", "pyriemann", "cloudpickle")
_DRAWERS = ("matplotlib", "jinja2", "tabulate")


class Fingerprints(BaseModel, frozen=True):
    """One for each stage, so that a new table style refits nothing."""

    prepare: str
    score: str
    evaluate: str
    report: str


@cache
def fingerprints() -> Fingerprints:
    return Fingerprints(
        prepare=hash_values(
            _code("data", "tracks/*.py", "files.py", "names.py"), versions(_READERS)
        ),
        score=hash_values(_code("scoring", "referee/scoresheet.py", "results/answers.py")),
        evaluate=hash_values(
            _code(
                "blocks",
                "referee",
                "sandbox",
                "scoring",
                "results",
                "protocol.py",
                "pipeline/evaluate.py",
            ),
            _code("data/splits.py", "data/folds.py", "data/recording.py"),
            versions(_MODELS),
        ),
        report=hash_values(_code("report", "board", "scoring", "tracks/*.py"), versions(_DRAWERS)),
    )


def versions(packages: Iterable[str]) -> dict[str, str]:
    """Python's version, and those of the packages that are installed."""
    found = {package: version for package in packages if (version := _version(package))}
    return {"python": platform.python_version(), **found}


def packages_behind(submission: Submission | None) -> dict[str, str]:
    """Versions of the harness's libraries, and of whatever else the submission names."""
    named = [*submission.requires, *submission.imports] if submission else []
    others = {package_name(name) for name in named} - sys.stdlib_module_names - {"", "bci_bench"}
    return versions(
        [*_MODELS, *_READERS, *(d for name in sorted(others) for d in _providers(name))]
    )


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


def _code(*patterns: str) -> list[tuple[str, str]]:
    matches = [match for pattern in patterns for match in PACKAGE.glob(pattern)]
    paths = [path for match in matches for path in (match, *match.rglob("*")) if path.is_file()]
    return sorted(
        (path.relative_to(PACKAGE).as_posix(), hash_file(path))
        for path in paths
        if "__pycache__" not in path.parts
    )
