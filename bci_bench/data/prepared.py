"""A subject on disk, read once from its source: signal in one file, labels in another."""

import hashlib
import io
from pathlib import Path

import numpy as np
from pydantic import BaseModel

from bci_bench.data.recording import Recording, SharedSignal, Subject
from bci_bench.files import hash_file, hash_values, replacing, save_arrays, stamp, write_file

SIGNAL, LABELS = "signal.f32", "labels.npz"
_SEAL = "signal.seal"
_TRIAL_ARRAYS = ("cues", "labels", "artifacts", "trial_numbers")
# Saved only where there are any, as stored results hold a hash of the saved arrays.
_SPELLER_ARRAYS = ("flashes", "letters")


class Damaged(Exception):
    """The prepared files are not what was written."""


class RunLayout(BaseModel):
    session: str
    run: str
    part: int
    n_samples: int
    n_trials: int


class Layout(BaseModel):
    """All that is needed to read a prepared subject back, and to know that it is whole."""

    name: str
    sfreq: float
    ch_names: tuple[str, ...]
    ch_types: tuple[str, ...]
    notes: tuple[str, ...]
    marks: tuple[str, ...]
    channels_left_out: dict[str, str]
    trials_left_out: dict[str, dict[str, int]]
    shared: tuple[SharedSignal, ...] = ()
    runs: list[RunLayout]
    signal_sha256: str
    labels_sha256: str


def save_subject(subject: Subject, folder: Path) -> Layout:
    runs, signal_hash = subject.recordings, hashlib.sha256()
    with replacing(folder / SIGNAL) as partial, partial.open("wb") as file:
        for run in runs:
            samples = np.ascontiguousarray(run.signal, "<f4").data
            signal_hash.update(samples)
            file.write(samples)
    write_file(folder / _SEAL, _seal(folder, signal_hash.hexdigest()))
    spelt = _SPELLER_ARRAYS if any(len(run.flashes) for run in runs) else ()
    labels = {
        name: np.concatenate([getattr(run, name) for run in runs])
        for name in (*_TRIAL_ARRAYS, *spelt, "targets")
    }
    packed = io.BytesIO()
    save_arrays(packed, labels)
    write_file(folder / LABELS, packed.getvalue())
    return Layout(
        name=subject.name,
        sfreq=subject.sfreq,
        ch_names=subject.ch_names,
        ch_types=subject.ch_types,
        notes=subject.notes,
        marks=subject.marks,
        channels_left_out=subject.channels_left_out,
        trials_left_out=subject.trials_left_out,
        shared=subject.shared,
        runs=[
            RunLayout(
                session=r.session,
                run=r.run,
                part=r.part,
                n_samples=r.n_samples,
                n_trials=len(r.cues),
            )
            for r in runs
        ],
        signal_sha256=signal_hash.hexdigest(),
        labels_sha256=_hash_arrays(labels),
    )


def load_subject(layout: Layout, folder: Path) -> Subject:
    """The signal is mapped, not read, so a subject costs memory only as it is played."""
    try:
        with np.load(folder / LABELS) as packed:
            labels = dict(packed)
        found = _signal_hash(folder, layout.signal_sha256), _hash_arrays(labels)
    except Exception as error:  # zipfile and NumPy raise all kinds on a damaged file
        raise Damaged(str(error)) from error
    if found != (layout.signal_sha256, layout.labels_sha256):
        raise Damaged("a checksum differs")
    values = np.asarray(np.memmap(folder / SIGNAL, "<f4", mode="r"))
    n_channels, recordings, sample, trial = len(layout.ch_names), [], 0, 0
    by_trial = [name for name in (*_TRIAL_ARRAYS, *_SPELLER_ARRAYS) if name in labels]
    for run in layout.runs:
        end = sample + run.n_samples
        signal = values[sample * n_channels : end * n_channels].reshape(n_channels, -1)
        arrays = {name: labels[name][trial : trial + run.n_trials] for name in by_trial}
        arrays["targets"] = labels["targets"][sample:end]
        recordings.append(Recording(run.session, run.run, signal, part=run.part, **arrays))
        sample, trial = end, trial + run.n_trials
    return Subject(
        layout.name,
        layout.sfreq,
        layout.ch_names,
        layout.ch_types,
        tuple(recordings),
        layout.notes,
        layout.marks,
        layout.channels_left_out,
        layout.trials_left_out,
        layout.shared,
    )


def _seal(folder: Path, sha256: str) -> str:
    return hash_values(stamp(folder / SIGNAL), sha256)


def _signal_hash(folder: Path, expected: str) -> str:
    """The file is read only if it may have changed since it was written with that hash."""
    seal = folder / _SEAL
    if seal.is_file() and seal.read_bytes() == _seal(folder, expected).encode():
        return expected
    return hash_file(folder / SIGNAL)


def _hash_arrays(arrays: dict[str, np.ndarray]) -> str:
    return hash_values(
        [
            (name, array.shape, hashlib.sha256(array.tobytes()).hexdigest())
            for name, array in sorted(arrays.items())
        ]
    )
