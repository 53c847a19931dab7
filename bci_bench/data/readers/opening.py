"""Choosing a file's reader by its name, and turning whatever goes wrong into a message."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

import mne

from bci_bench.data.readers.bids import with_sidecars
from bci_bench.data.readers.brainvision import open_brainvision
from bci_bench.data.readers.contents import Contents
from bci_bench.data.readers.edf import open_edf
from bci_bench.data.readers.eeglab import open_eeglab
from bci_bench.data.readers.gdf import open_gdf
from bci_bench.data.readers.mat_recipe import refusal_with_recipe
from bci_bench.data.readers.mne_objects import open_fif, open_raw
from bci_bench.data.readers.sample_table import open_sample_table
from bci_bench.data.readers.xdf import open_xdf
from bci_bench.errors import InputError
from bci_bench.protocol import FloatArray

_READERS = {
    ".fif": open_fif,
    ".edf": open_edf,
    ".bdf": open_edf,
    ".gdf": open_gdf,
    ".vhdr": open_brainvision,
    ".set": open_eeglab,
}
_TABLES = (".csv", ".tsv", ".txt")
RECORDINGS = (*_READERS, ".xdf", ".cnt", ".mff", *_TABLES, ".mat")
"""The endings by which to look for a recording in a folder, the likeliest first."""
_MAIN_FILE_OF = {".eeg": ".vhdr", ".vmrk": ".vhdr", ".dat": ".vhdr", ".fdt": ".set"}
_ARCHIVES = (".zip", ".tar", ".tgz", ".7z", ".rar")


def open_recording(path: Path, stream: str = "", sfreq: float | None = None) -> Contents:
    """`stream` and `sfreq` are the track's keys, for the formats that may need them."""
    with _explained(path):
        contents = with_sidecars(_open(path, stream, sfreq), path)

    def read(rows: list[int]) -> FloatArray:
        with _explained(path):
            return contents.read(rows)

    return replace(contents, read=read)


def _open(path: Path, stream: str, sfreq: float | None) -> Contents:
    suffix = ".fif" if path.name.lower().endswith(".fif.gz") else path.suffix.lower()
    _refuse_what_is_no_recording(path, suffix)
    if suffix == ".mat":
        raise refusal_with_recipe(path)
    if suffix == ".xdf":
        return open_xdf(path, stream, sfreq)
    if suffix in _TABLES:
        return open_sample_table(path, sfreq)
    return _READERS.get(suffix, open_raw)(path)


def _refuse_what_is_no_recording(path: Path, suffix: str) -> None:
    if suffix in _MAIN_FILE_OF and (main := path.with_suffix(_MAIN_FILE_OF[suffix])).is_file():
        raise InputError(f"{path.name} is only a part of its recording. Name {main.name} instead.")
    if suffix in _ARCHIVES:
        raise InputError(f"{path.name} is an archive. Unpack it, and name the files inside.")
    if path.is_dir():
        return
    with path.open("rb") as file:
        start = file.read(64).lstrip().lower()
    if not start:
        raise InputError(f"{path.name} is empty. Copy it again.")
    if start.startswith((b"version https://git-lfs", b"/annex/objects", b"<!doctype", b"<html")):
        raise InputError(
            f"{path.name} is a placeholder or a web page, not the recording. Fetch its content, "
            "as with git lfs pull or datalad get, or download it again."
        )


@contextmanager
def _explained(path: Path) -> Iterator[None]:
    try:
        with mne.use_log_level("error"), warnings.catch_warnings(action="ignore"):
            yield
    except (InputError, MemoryError):
        raise
    except Exception as error:  # the libraries raise all kinds on a damaged file
        cause = f"{type(error).__name__}: {str(error)[:300]}"
        if path.suffix.lower() in RECORDINGS:
            cure = "It may be cut off or damaged: copy or export it again"
        else:
            cure = "Export it as EDF, BrainVision, FIF or a table of samples"
        raise InputError(
            f"Cannot read {path.name} ({cause}). {cure}, or leave its subject out with --subjects."
        ) from None
