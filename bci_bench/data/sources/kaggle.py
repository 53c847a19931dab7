"""Kaggle's grasp-and-lift files, from its "Download all" zip, train.zip or the unpacked folder."""

import re
import shutil
import tempfile
import zipfile
import zlib
from functools import cached_property
from pathlib import Path, PurePosixPath

import numpy as np

from bci_bench.data.assemble import Reading, assemble, chosen_runs
from bci_bench.data.readers.id_table import MAX_TABLE_BYTES, IdTable, parse_id_table
from bci_bench.data.recording import Recording, Subject
from bci_bench.data.sources.base import DataSource
from bci_bench.errors import InputError
from bci_bench.files import read_bytes
from bci_bench.names import natural_key, plain_name
from bci_bench.protocol import BoolArray
from bci_bench.tracks.schema import Track
from bci_bench.tracks.sources import KaggleSource

SFREQ = 500.0
CHANNELS = (
    *("Fp1", "Fp2", "F7", "F3", "Fz", "F4", "F8", "FC5", "FC1", "FC2", "FC6"),
    *("T7", "C3", "Cz", "C4", "T8", "TP9", "CP5", "CP1", "CP2", "CP6", "TP10"),
    *("P7", "P3", "Pz", "P4", "P8", "PO9", "O1", "Oz", "O2", "PO10"),
)
DOWNLOAD_PAGE = "https://www.kaggle.com/c/grasp-and-lift-eeg-detection/data"
TRAINING_ZIP = "train.zip"
DOWNLOAD_ALL = "grasp-and-lift*.zip"
_FILE_NAME = re.compile(r"subj([0-9]+)_series([0-9]+)_(data|events)\.csv", re.IGNORECASE)


class Kaggle(DataSource):
    n_subjects_published = 12

    def __init__(self, track: Track, settings: KaggleSource, data_folder: Path) -> None:
        super().__init__(track, data_folder)
        self.folder = data_folder / settings.folder
        archives = [
            self.folder / TRAINING_ZIP,
            *sorted(self.folder.glob(DOWNLOAD_ALL)),
            *sorted(data_folder.glob(DOWNLOAD_ALL)),
        ]
        self.archive = next(filter(Path.is_file, archives), archives[0])

    def subjects(self) -> list[str]:
        return sorted({subject for subject, _, _ in self._found}, key=natural_key)

    def files(self, subject: str) -> list[Path]:
        places = [
            place for series in self._series(subject) for place in self._pair(subject, series)
        ]
        return list(dict.fromkeys(p if isinstance(p, Path) else self.archive for p in places))

    def load(self, subject: str) -> Subject:
        readings, marks = [], tuple(self.track.annotations)
        for series in self._series(subject):
            data, events = map(self._table, self._pair(subject, series), (CHANNELS, marks))
            _check_ids(data, events, f"subj{subject}_series{series}_")
            signal = np.ascontiguousarray(data.take(CHANNELS).T, np.float32)
            targets = read_targets(events, marks)
            recording = Recording("1", series, signal, targets=targets)
            types = ("eeg",) * len(CHANNELS)
            readings.append(Reading(data.origin, SFREQ, CHANNELS, types, recording))
        return assemble(self.track, subject, readings)

    @cached_property
    def _found(self) -> dict[tuple[str, str, str], Path | zipfile.ZipInfo]:
        """(subject, series, "data" or "events") to a file, or to a member of the archive."""
        unpacked = [*self.folder.glob("*"), *self.folder.glob("[Tt]rain/**/*")]
        found: dict[tuple[str, str, str], Path | zipfile.ZipInfo] = {}
        for member in self._members():
            if key := _key(PurePosixPath(member.filename).name):
                found[key] = member
        found |= {key: path for path in sorted(unpacked) if (key := _key(path.name))}
        if not found:
            raise InputError(
                f"The grasp-and-lift recordings are not in {self.folder}. Kaggle wants a login: "
                f'download train.zip, or "Download all", from {DOWNLOAD_PAGE} and put it, or the '
                "unpacked train folder, there. --data names another data folder."
            )
        return found

    def _members(self) -> list[zipfile.ZipInfo]:
        return self._opened.infolist() if self.archive.is_file() else []

    @cached_property
    def _opened(self) -> zipfile.ZipFile:
        """The zip that holds the tables: the archive, or the train.zip inside it."""
        try:
            outer = zipfile.ZipFile(self.archive)
            inner = [n for n in outer.namelist() if PurePosixPath(n).name == TRAINING_ZIP]
            if not inner:
                return outer
            # Every seek within a packed file would unpack it again from its start.
            copy = tempfile.TemporaryFile()  # noqa: SIM115
            with outer, outer.open(inner[0]) as packed:
                shutil.copyfileobj(packed, copy, 2**20)
            return zipfile.ZipFile(copy)
        except (zipfile.BadZipFile, zlib.error, EOFError):
            raise InputError(f"{self.archive} is cut off or no zip. Download it again.") from None

    def _series(self, subject: str) -> list[str]:
        # Kaggle's test series, 9 and 10, come without labels.
        labelled = {
            ("1", series)
            for owner, series, part in self._found
            if owner == subject and (part == "events" or int(series) <= 8)
        }
        return [series for _, series in chosen_runs(self.track, labelled)]

    def _pair(self, subject: str, series: str) -> list[Path | zipfile.ZipInfo]:
        for part in ("data", "events"):
            if (subject, series, part) not in self._found:
                name = f"subj{subject}_series{series}_{part}.csv"
                raise InputError(f"{name} is not in {self.folder}. Unpack train.zip again.")
        return [self._found[subject, series, part] for part in ("data", "events")]

    def _table(self, place: Path | zipfile.ZipInfo, columns: tuple[str, ...]) -> IdTable:
        if isinstance(place, Path):
            return parse_id_table(read_bytes(place, MAX_TABLE_BYTES), place.name, columns)
        origin = f"{place.filename} in {self.archive.name}"
        if place.file_size > MAX_TABLE_BYTES:
            raise InputError(f"{origin} is over {MAX_TABLE_BYTES >> 20} MB. Download it again.")
        try:
            return parse_id_table(self._opened.read(place), origin, columns)
        except (zipfile.BadZipFile, zlib.error, EOFError) as error:
            raise InputError(f"{origin} is damaged ({error}). Download it again.") from None


def read_targets(events: IdTable, columns: tuple[str, ...]) -> BoolArray:
    """Returns (n_samples, n_outputs)."""
    values = events.take(columns)
    if len(odd := np.argwhere((values != 0) & (values != 1))):
        row, column = odd[0]
        raise InputError(
            f"{events.origin}, row {events.rows[row]}: {columns[column]} is "
            f"{values[row, column]:g}, not 0 or 1. Correct the cell."
        )
    return values.astype(bool)


def _key(name: str) -> tuple[str, str, str] | None:
    match = _FILE_NAME.fullmatch(name)
    return (plain_name(match[1]), plain_name(match[2]), match[3].lower()) if match else None


def _check_ids(data: IdTable, events: IdTable, prefix: str) -> None:
    expected = [f"{prefix}{sample}" for sample in range(max(len(data.ids), len(events.ids)))]
    for table, other in ((data, events), (events, data)):
        if table.ids == expected:
            continue
        for row, found, wanted in zip(table.rows, table.ids, expected, strict=False):
            if found != wanted:
                raise InputError(
                    f"{table.origin}, row {row}: the id is '{found[:60]}' where '{wanted}' should "
                    "be. Rows are missing, out of order or of another series: restore the file."
                )
        raise InputError(
            f"{table.origin} is short: it ends at row {table.rows[-1]}, but {other.origin} goes "
            f"on to row {other.rows[-1]}. Restore the file."
        )
