"""Hashes of the code and libraries behind the two caches: prepared data, and written reports."""

from functools import cache

from pydantic import BaseModel

from bci_bench.files import hash_values
from bci_bench.results.versions import hash_code
from bci_bench.sandbox.libraries import release_of

_READERS = ("numpy", "scipy", "mne", "moabb", "pandas", "pyxdf", "pymatreader")
_DRAWERS = ("matplotlib", "jinja2", "tabulate")


class Fingerprints(BaseModel, frozen=True):
    """One for each stage, so that a new table style reads no data again."""

    prepare: str
    report: str


def reader_versions() -> dict[str, str]:
    """Of the libraries that read recordings, with a hash of our own readers."""
    ours = hash_code("data", "tracks/*.py", "tracks/*.toml", "files.py", "names.py")
    return {"bci-bench": ours[:16]} | {name: release_of(name) for name in _READERS}


@cache
def fingerprints() -> Fingerprints:
    drawers = [release_of(name) for name in _DRAWERS]
    return Fingerprints(
        prepare=hash_values(reader_versions()),
        report=hash_values(hash_code("report", "board", "scoring", "ways", "tracks/*.py"), drawers),
    )
