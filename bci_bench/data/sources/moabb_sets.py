"""MOABB's motor-imagery data sets. Only its parsers are used: its paradigms filter both ways."""

import os
from collections import Counter
from dataclasses import replace
from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np

from bci_bench.data.assemble import (
    Reading,
    chosen_runs,
    require_outputs,
    require_two_sessions,
)
from bci_bench.data.moabb_session import moabb_session
from bci_bench.data.recording import Subject
from bci_bench.data.sources.base import DataSource, MissingFiles
from bci_bench.errors import InputError, suggest
from bci_bench.files import hash_file
from bci_bench.names import natural_key
from bci_bench.protocol import BoolArray
from bci_bench.tracks.moabb_source import MoabbSource
from bci_bench.tracks.schema import Track


class Moabb(DataSource):
    def __init__(self, track: Track, settings: MoabbSource, data_folder: Path) -> None:
        super().__init__(track, data_folder)
        self.settings = settings

    def subjects(self) -> list[str]:
        if self.settings.subjects:
            return [str(number) for number in range(1, self.settings.subjects + 1)]
        with moabb_session(self.root, _require, network=False) as datasets:
            return sorted(map(str, self._dataset(datasets).subject_list), key=natural_key)

    def files(self, subject: str) -> list[Path] | None:
        number, codes = int(subject), self.settings.codes
        fields = {"subject": number, "code": codes[number - 1] if codes else ""}
        return [self.root / name.format(**fields) for name in self.settings.files] or None

    def fetch(self, subject: str, offline: bool) -> list[Path]:
        listed = self.files(subject)
        if listed and not (missing := [path for path in listed if not path.is_file()]):
            return listed
        if listed and offline:
            raise MissingFiles(missing)
        from bci_bench.data.download import download

        asked: list[Path] = []

        def provide(url: str, path: Path) -> None:
            if not listed or path in listed:
                asked.append(path)
                if not (offline or path.is_file()):
                    download(url, path)

        reported = []
        try:
            self.root.mkdir(parents=True, exist_ok=True)
            with moabb_session(self.root, provide, network=not offline) as datasets:
                reported = self._dataset(datasets).data_path(int(subject))
        except InputError:
            raise
        except Exception as error:  # offline, some data sets try to unpack what is missing
            if not offline or all(path.is_file() for path in asked):
                raise InputError(
                    f"MOABB cannot fetch subject {subject} into {self.root} ({error}). Check that "
                    "the folder can be written and has room, or give another with --data."
                ) from error
        if missing := [path for path in listed or asked if not path.is_file()]:
            if offline:
                raise MissingFiles(missing)
            raise InputError(f"MOABB has no file {missing[0]}. Correct files under [data].")
        return listed or list(dict.fromkeys([*asked, *_files_among(reported)]))

    def load(self, subject: str) -> Subject:
        from bci_bench.data.from_mne import MneReader

        reader, paths = MneReader(self.track, self.settings), self.fetch(subject, offline=True)
        _check_files(paths)
        with moabb_session(self.root, _require, network=False) as datasets:
            raws = self._raws(self._dataset(datasets), subject, paths)
            marks = _marks_in_mat(paths, list(raws)) if self.settings.artifacts_in_mat else {}
            readings = []
            for session, run in chosen_runs(self.track, raws):
                origin = f"run {run} of session {session}"
                read = reader.read_raw(raws.pop((session, run)), session, run, origin)
                readings += [_with_marks(read[0], marks[session, run])] if marks else read
        return self._checked(reader.assemble(subject, readings))

    def _dataset(self, datasets: ModuleType) -> Any:
        known = {cls.__name__: cls for cls in datasets.utils.dataset_list}
        name = self.settings.dataset
        if name not in known:
            raise InputError(f"MOABB has no data set '{name}'. {suggest(name, known)}")
        try:
            dataset = known[name](**self.settings.options)
        except (TypeError, ValueError) as error:
            raise InputError(f"{name} refuses the options under [data]: {error}") from None
        for attribute, value in self.settings.attributes.items():
            if attribute not in vars(dataset):
                raise InputError(
                    f"{name} has no '{attribute}'. {suggest(attribute, vars(dataset))}"
                )
            setattr(dataset, attribute, value)
        require_outputs(self.track, set(dataset.event_id))
        if self.track.split.scheme == "session-pairs":
            require_two_sessions(dataset.n_sessions)
        return dataset

    def _raws(self, dataset: Any, subject: str, paths: list[Path]) -> dict[tuple[str, str], Any]:
        """MOABB's runs under our names for them."""
        cure = f"Delete {' and '.join(map(str, paths[:3]))}, and run again to download afresh."
        try:
            [sessions] = dataset.get_data([int(subject)]).values()
        except (InputError, MemoryError):
            raise
        except Exception as error:  # the parsers raise all kinds on a damaged file
            raise InputError(
                f"MOABB cannot read the files, which may be cut off or damaged ({error}). {cure}"
            ) from error
        if (expected := self.settings.expect.sessions) not in (None, len(sessions)):
            raise InputError(f"The files hold {len(sessions)} sessions, not {expected}. {cure}")
        raws = {}
        for number, session in enumerate(sorted(sessions, key=natural_key), start=1):
            keys = sorted(sessions[session], key=natural_key)
            names = self.settings.run_names or [str(n + 1) for n in range(len(keys))]
            if len(set(names)) != len(keys):
                raise InputError(f"A session has {len(keys)} runs. Give as many run_names.")
            for name, key in zip(names, keys, strict=True):
                raws[str(number), name] = sessions[session][key]
        return raws

    def _checked(self, subject: Subject) -> Subject:
        expect, n_eeg = self.settings.expect, subject.ch_types.count("eeg")
        if subject.sfreq not in (expect.sfreq or [subject.sfreq]) or expect.channels not in (
            None,
            n_eeg,
        ):
            raise InputError(
                f"The files hold {n_eeg} EEG channels at {subject.sfreq:g} Hz, which is not "
                f"{self.settings.dataset}. Delete them, and run again to download afresh."
            )
        if not expect.trials:
            return subject
        counts: Counter[str] = Counter()
        for recording in subject.recordings:
            counts[recording.session] += len(recording.cues)
        notes = [
            f"session {session} has {count} trials, unlike the published data set"
            for session, count in counts.items()
            if not expect.trials[0] <= count <= expect.trials[1]
        ]
        return replace(subject, notes=(*subject.notes, *notes))


def _require(url: str, path: Path) -> None:
    if not path.is_file():
        raise MissingFiles([path])


def _files_among(reported: object) -> list[Path]:
    """`data_path` returns paths in lists of any depth, and sometimes other things."""
    if isinstance(reported, list | tuple):
        return [path for item in reported for path in _files_among(item)]
    is_file = isinstance(reported, str | os.PathLike) and Path(reported).is_file()
    return [Path(str(reported))] if is_file else []


def _check_files(paths: list[Path]) -> None:
    from bci_bench.data.download import is_web_page, known_checksum

    cure = "Delete it, and run again to download it afresh."
    for path in paths:
        if is_web_page(path):
            raise InputError(f"{path} is a web page, not a recording. {cure}")
        if (checksum := known_checksum(path)) and hash_file(path) != checksum:
            raise InputError(f"{path} does not have the published checksum. {cure}")


def _marks_in_mat(
    paths: list[Path], runs: list[tuple[str, str]]
) -> dict[tuple[str, str], BoolArray]:
    """The experts' artifact marks of the Graz files, which MOABB drops."""
    from scipy.io import loadmat

    marks = [
        np.atleast_1d(run.artifacts).astype(bool)
        for path in paths
        for run in np.atleast_1d(loadmat(path, struct_as_record=False, squeeze_me=True)["data"])
        if np.size(run.trial)
    ]
    return dict(zip(runs, marks, strict=True))


def _with_marks(reading: Reading, marks: BoolArray) -> Reading:
    if len(marks) != len(reading.recording.cues):
        raise InputError(
            f"{reading.origin} has {len(marks)} artifact marks for {len(reading.recording.cues)} "
            "trials of the track's classes. The file may be cut off: delete it and run again."
        )
    return replace(reading, recording=replace(reading.recording, artifacts=marks))
