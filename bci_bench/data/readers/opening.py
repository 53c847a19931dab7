"""Choosing a file's reader by its name, and turning whatever goes wrong into a message."""

import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

import mne

from bci_bench.data.readers.bci2000 import open_bci2000
from bci_bench.data.readers.bids import with_sidecars
from bci_bench.data.readers.brainvision import open_brainvision
from bci_bench.data.readers.contents import Contents
from bci_bench.data.readers.edf import open_edf
from bci_bench.data.readers.eeglab import open_eeglab
from bci_bench.data.readers.event_table import TABLES, with_event_table
from bci_bench.data.readers.gdf import open_gdf
from bci_bench.data.readers.marker_fields import named_by_fields
from bci_bench.data.readers.mne_objects import open_fif, open_raw
from bci_bench.data.readers.sample_table import open_sample_table
from bci_bench.data.readers.xdf import open_xdf
from bci_bench.errors import InputError
from bci_bench.protocol import FloatArray
from bci_bench.tracks.sources import FilesSource

_READERS = {
    ".fif": open_fif,
    ".edf": open_edf,
    ".bdf": open_edf,
    ".gdf": open_gdf,
    ".vhdr": open_brainvision,
    ".set": open_eeglab,
}
RECORDINGS = (*_READERS, ".fif.gz", ".xdf", ".cnt", ".mff", ".dat", *TABLES, ".mat")
"""The endings by which to look for a recording in a folder, the likeliest first."""
_MAIN_FILE_OF = {".eeg": ".vhdr", ".vmrk": ".vhdr", ".dat": ".vhdr", ".fdt": ".set"}
_ARCHIVES = (".zip", ".tar", ".tgz", ".7z", ".rar")
_SAVE_AS_FIF = "Save it as FIF with MNE: docs/recordings.md#other-formats shows how"


def open_with_cues(path: Path, source: FilesSource, events: Path | None) -> Contents:
    """With the cues of the table `events`, and its markers named as the track says."""
    contents = open_recording(path, source.stream, source.sfreq, source.columns)
    if events:
        contents = with_event_table(contents, events, source.class_from)
    return named_by_fields(contents, source.class_from) if source.class_from else contents


def open_recording(
    path: Path, stream: str = "", sfreq: float | None = None, columns: Sequence[str] = ()
) -> Contents:
    """`stream`, `sfreq` and `columns` are the track's keys, for the formats that may need them."""
    with _explained(path):
        contents = with_sidecars(_open(path, stream, sfreq, columns), path)

    def read(rows: list[int]) -> FloatArray:
        with _explained(path):
            return contents.read(rows)

    return replace(contents, read=read)


def _open(path: Path, stream: str, sfreq: float | None, columns: Sequence[str]) -> Contents:
    suffix = ".fif" if path.name.lower().endswith(".fif.gz") else path.suffix.lower()
    _refuse_what_is_no_recording(path, suffix)
    if suffix == ".mat":
        raise InputError(
            f"{path.name} is a MATLAB file, whose layout is its author's own. {_SAVE_AS_FIF}. If "
            "it holds the classes of a recording's cues, name it under [data] as labels."
        )
    if suffix == ".dat" and b"headerlen=" in _start_of(path):
        return open_bci2000(path)
    if suffix == ".cnt" and _start_of(path).startswith((b"riff", b"rf64")):
        return open_raw(path, mne.io.read_raw_ant)  # read_raw would hide a missing package
    if suffix == ".xdf":
        return open_xdf(path, stream, sfreq)
    if suffix in TABLES:
        return open_sample_table(path, sfreq, columns)
    return _READERS.get(suffix, open_raw)(path)


def _refuse_what_is_no_recording(path: Path, suffix: str) -> None:
    if suffix in _MAIN_FILE_OF and (main := path.with_suffix(_MAIN_FILE_OF[suffix])).is_file():
        raise InputError(f"{path.name} is only a part of its recording. Name {main.name} instead.")
    if suffix in _ARCHIVES:
        raise InputError(f"{path.name} is an archive. Unpack it, and name the files inside.")
    if path.is_dir():
        return
    if not (start := _start_of(path)):
        raise InputError(f"{path.name} is empty. Copy it again.")
    if start.startswith((b"version https://git-lfs", b"/annex/objects", b"<!doctype", b"<html")):
        raise InputError(
            f"{path.name} is a placeholder or a web page, not the recording. Fetch its content, "
            "as with git lfs pull or datalad get, or download it again."
        )


def _start_of(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(64).lstrip().lower()


@contextmanager
def _explained(path: Path) -> Iterator[None]:
    try:
        with mne.use_log_level("error"), warnings.catch_warnings(action="ignore"):
            yield
    except (InputError, MemoryError):
        raise
    except Exception as error:  # the libraries raise all kinds on a damaged file
        cause = f"{type(error).__name__}: {' '.join(str(error).split())[:300]}"
        if isinstance(error, ImportError) or "pip install" in str(error):
            cure = "Its reader is not installed: install that package"
        elif path.suffix.lower() in (*_READERS, ".xdf"):
            cure = "It may be cut off or damaged: copy or export it again"
        else:
            cure = f"No reader knows its layout. {_SAVE_AS_FIF}"
        raise InputError(
            f"Cannot read {path.name} ({cause}). {cure}, or leave its subject out with --subjects."
        ) from None
