"""Sets Ia, III and IV of BCI Competition II. Training trials are session 1, test trials 2."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from bci_bench.data.assemble import Reading, assemble, chosen_runs, require_outputs
from bci_bench.data.marks import RANDOM_SPLIT
from bci_bench.data.mixing import mixed_order
from bci_bench.data.readers.trial_files import (
    RESTORE,
    read_names,
    read_numbers,
    read_rows,
    read_trials,
)
from bci_bench.data.recording import Recording, Subject
from bci_bench.data.sources.base import DataSource
from bci_bench.errors import InputError
from bci_bench.protocol import FloatArray, IntArray
from bci_bench.tracks.schema import Track
from bci_bench.tracks.sources import CompetitionIISource

DOWNLOAD_PAGE = "https://www.bbci.de/competition/ii/"
# The last four lay 2 cm in front of and behind C3 and C4; these are the nearest standard sites.
CHANNELS_IA = ("A1", "A2", "FC3", "CP3", "FC4", "CP4")
CHANNELS_III = ("C3", "Cz", "C4")
SAMPLES_IA, SAMPLES_III, SAMPLES_IV = 896, 1152, 50
MICROVOLTS_III = 100.0


class Trials(NamedTuple):
    """signals: (n_trials, n_channels, n_times); labels: (n_trials,), as the files code them."""

    ch_names: tuple[str, ...]
    signals: FloatArray
    labels: FloatArray


class Part(NamedTuple):
    """A session: `read` takes its `files`, of which the last holds labels."""

    read: Callable[..., Trials]
    files: tuple[str, ...]
    n_trials: int


@dataclass(frozen=True)
class SetFormat:
    """`cue` is in seconds from a trial's start, and `codes` are its two labels."""

    title: str
    sfreq: float
    codes: tuple[int, int]
    train: Part
    test: Part
    cue: float = 0.0
    notes: tuple[str, ...] = ()
    random_split: bool = False


def _ia_train(*paths: Path) -> Trials:
    tables = [read_rows(path, 1 + len(CHANNELS_IA) * SAMPLES_IA) for path in paths]
    for code, (path, table) in enumerate(zip(paths, tables, strict=True)):
        if len(odd := np.flatnonzero(table[:, 0] != code)):
            raise InputError(
                f"Trial {odd[0] + 1} of {path.name} has the label {table[odd[0], 0]:g}, and all "
                f"there should have {code}. {RESTORE}"
            )
    rows = np.concatenate(tables)
    rows = rows[mixed_order(rows[:, 0].astype(int))]
    return Trials(CHANNELS_IA, rows[:, 1:].reshape(len(rows), -1, SAMPLES_IA), rows[:, 0])


def _ia_test(data: Path, labels: Path) -> Trials:
    rows = read_rows(data, len(CHANNELS_IA) * SAMPLES_IA)
    return Trials(CHANNELS_IA, rows.reshape(len(rows), -1, SAMPLES_IA), read_rows(labels, 1))


def _iii(data: Path, labels: Path | None = None) -> Trials:
    part = "test" if labels else "train"
    signals = read_trials(data, f"x_{part}", len(CHANNELS_III), SAMPLES_III) * MICROVOLTS_III
    return Trials(CHANNELS_III, signals, read_numbers(labels or data, f"y_{part}"))


def _iv(data: Path, labels: Path | None = None) -> Trials:
    ch_names = read_names(data, "clab")
    signals = read_trials(data, "x_test" if labels else "x_train", len(ch_names), SAMPLES_IV)
    codes = read_rows(labels, 1) if labels else read_numbers(data, "y_train")
    return Trials(ch_names, signals, codes)


SET_FORMATS = {
    "ia": SetFormat(
        "Ia",
        sfreq=256.0,
        codes=(0, 1),
        train=Part(_ia_train, ("Traindata_0.txt", "Traindata_1.txt"), 268),
        test=Part(_ia_test, ("Testdata.txt", "labels_data_set_ia.txt"), 293),
    ),
    "iii": SetFormat(
        "III",
        sfreq=128.0,
        codes=(1, 2),
        train=Part(_iii, ("dataset_BCIcomp1.mat",), 140),
        test=Part(_iii, ("dataset_BCIcomp1.mat", "labels_data_set_iii.mat"), 140),
        cue=3.0,
        random_split=True,
        notes=(f"the file states no unit; a value of 1 is taken as {MICROVOLTS_III:g} microvolts",),
    ),
    "iv": SetFormat(
        "IV",
        sfreq=100.0,
        codes=(0, 1),
        train=Part(_iv, ("sp1s_aa.mat",), 316),
        test=Part(_iv, ("sp1s_aa.mat", "labels_data_set_iv.txt"), 100),
    ),
}


class CompetitionII(DataSource):
    def __init__(self, track: Track, settings: CompetitionIISource, data_folder: Path) -> None:
        super().__init__(track, data_folder)
        if track.kind != "cued":
            raise InputError('BCI Competition II comes in cut trials. Set kind = "cued".')
        self.folder, self.format = data_folder / settings.folder, SET_FORMATS[settings.dataset]

    def subjects(self) -> list[str]:
        self.files("1")
        return ["1"]

    def files(self, subject: str) -> list[Path]:
        names = dict.fromkeys(name for part in self._parts.values() for name in part.files)
        if missing := [name for name in names if not (self.folder / name).is_file()]:
            raise InputError(
                f"Set {self.format.title} of BCI Competition II needs {', '.join(missing)} in "
                f"{self.folder}. Download the set from {DOWNLOAD_PAGE} and the true test labels "
                "from the results page there, and put them, unpacked, in that folder. --data "
                "names another data folder."
            )
        return [self.folder / name for name in names]

    def load(self, subject: str) -> Subject:
        self.files(subject)
        require_outputs(self.track, set(map(str, self.format.codes)))
        readings, notes = [], list(self.format.notes)
        for session, part in self._parts.items():
            trials = part.read(*(self.folder / name for name in part.files))
            readings += self._readings(session, part, trials)
            if len(trials.signals) != part.n_trials:
                notes.append(
                    f"session {session} has {len(trials.signals)} trials and the competition's had "
                    f"{part.n_trials}, so published scores are not on the same data"
                )
        found = assemble(self.track, subject, readings)
        if self.format.random_split and len(self._parts) > 1:
            found = replace(found, marks=(*found.marks, RANDOM_SPLIT))
        return replace(found, notes=(*found.notes, *notes))

    @property
    def _parts(self) -> dict[str, Part]:
        parts = {"1": self.format.train, "2": self.format.test}
        chosen = chosen_runs(self.track, [(session, "1") for session in parts])
        return {session: parts[session] for session, _ in chosen}

    def _readings(self, session: str, part: Part, trials: Trials) -> list[Reading]:
        origin, sfreq, labels = part.files[0], self.format.sfreq, self._labels(part, trials)
        with np.errstate(over="ignore"):
            signals = np.ascontiguousarray(trials.signals, np.float32)
        if not np.isfinite(signals).any():
            raise InputError(f"{origin} has no signal: every value is missing. {RESTORE}")
        recordings = (
            Recording(
                session,
                "1",
                signal,
                cues=np.array([round(self.format.cue * sfreq)]),
                labels=labels[[number]],
                artifacts=np.zeros(1, bool),
                trial_numbers=np.array([number]),
                part=number + 1,
            )
            for number, signal in enumerate(signals)
        )
        types = ("eeg",) * len(trials.ch_names)
        return [Reading(origin, sfreq, trials.ch_names, types, run) for run in recordings]

    def _labels(self, part: Part, trials: Trials) -> IntArray:
        """Indices into the track's outputs."""
        codes, (first, second) = trials.labels.ravel(), self.format.codes
        if len(codes) != len(trials.signals):
            raise InputError(
                f"{part.files[-1]} has {len(codes)} labels for the {len(trials.signals)} trials "
                f"of {part.files[0]}. Download them again."
            )
        if len(odd := np.flatnonzero(~np.isin(codes, self.format.codes))):
            raise InputError(
                f"Label {odd[0] + 1} in {part.files[-1]} is {codes[odd[0]]:g}, not {first} or "
                f"{second}. {RESTORE}"
            )
        label_of = self.track.annotations
        return np.array([label_of[str(int(code))] for code in codes])
