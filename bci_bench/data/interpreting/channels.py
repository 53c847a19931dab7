"""How each channel of a file is taken: as EEG, as EOG, as a trigger, or not at all."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from bci_bench.data.amplitude import eeg_amplitude
from bci_bench.data.readers.channel_names import is_electrode, kind_by_name, without_reference
from bci_bench.data.readers.contents import Channel, Contents
from bci_bench.errors import InputError
from bci_bench.protocol import FloatArray
from bci_bench.tracks.fields import MICROVOLTS_PER
from bci_bench.tracks.sources import RecordedSource

STEP_FUNCTION = "a step function, not EEG"
COUNTER = "a counter, not EEG"
MARKED_BAD = "marked bad in the file"
_MOST_STEPS, _MOST_FALLS = 0.05, 0.1
_MOST_FAST_STEPS, _MOST_CODES = 0.5, 128
_NOUNS = {"emg": "EMG", "ecg": "ECG", "stim": "a trigger", "misc": "not EEG"}
_NO_VOLTAGE = re.compile(r"m?g|%|bpm|mmhg|n|kg|deg.*|°.*|[uµ]s|m/s.*|[mc]?m|k?ohm|hz|m?s|bool.*")
_ON_THE_HEAD = re.compile(
    r"eeg|exg channel|mastoid|earlobe|^(ref|gnd|[lr]m|[lr]pa)$", re.IGNORECASE
)
_SHORTEST_SERIES = 16
_UNLIKE_IN_SIZE = 10
_MERE_NUMBER = re.compile(r"(ch|chan|channel|col|column|signal|)[ #_-]*[0-9]+", re.IGNORECASE)
_EXTERNAL = re.compile(r"ex[g ]?[0-9]+", re.IGNORECASE)


@dataclass(frozen=True)
class Taken:
    """`role` is "eeg" or "eog", which are played, or else "stim" or "out", with a `reason`.

    `overruled` is why a channel would have been left out, had the track not listed it as EEG.
    """

    row: int
    name: str
    spellings: frozenset[str]
    role: str
    reason: str = ""
    overruled: str = ""


def take_channels(
    contents: Contents, source: RecordedSource, is_fast: bool = False, flashes: str = ""
) -> tuple[list[Taken], FloatArray]:
    """Every channel, and the signal of those that are played: (n_played, n_samples), microvolts.

    Where cues are fast, so are a trigger's steps. `flashes` names the one that says what flashed.
    """
    taken = [
        replace(channel, role="stim", reason="the speller's flashes", overruled="")
        if flashes and flashes.lower() in channel.spellings
        else channel
        for channel in _by_description(contents, source)
    ]
    rows = [channel.row for channel in played(taken)]
    if not rows:
        return taken, np.zeros((0, contents.n_samples), np.float32)
    with np.errstate(over="ignore"):
        signal = (contents.read(rows) * MICROVOLTS_PER[source.unit]).astype(np.float32)
    for row, values in zip(rows, signal, strict=True):
        channel, verdict = taken[row], _by_content(values, is_fast)
        if _is_listed(channel.spellings, source.eeg):
            taken[row] = replace(channel, overruled=verdict[1]) if verdict else channel
        elif verdict:
            taken[row] = replace(channel, role=verdict[0], reason=verdict[1])
        elif source.eeg and channel.role == "eeg":
            taken[row] = replace(channel, role="out", reason="not listed under eeg")
    kept = [not taken[row].reason for row in rows]
    return taken, signal if all(kept) else signal[kept]


def played(taken: list[Taken]) -> list[Taken]:
    return [channel for channel in taken if channel.role in ("eeg", "eog")]


def _by_content(values: FloatArray, is_fast: bool) -> tuple[str, str] | None:
    """No live electrode holds each value for long, or hardly ever falls. A flat line is kept."""
    values = np.nan_to_num(values)
    rises, falls = (values[1:] > values[:-1]).sum(), (values[1:] < values[:-1]).sum()
    if 0 < rises + falls < _MOST_STEPS * len(values):
        return "stim", STEP_FUNCTION
    may_be_fast = is_fast and 0 < rises + falls < _MOST_FAST_STEPS * len(values)
    if may_be_fast and len(np.unique(values)) <= _MOST_CODES:
        return "stim", STEP_FUNCTION
    return ("out", COUNTER) if falls < _MOST_FALLS * rises else None


def unknown_channels(contents: Contents, taken: list[Taken], signal: FloatArray) -> list[str]:
    """Channels taken as EEG whose names do not say so, if there is a sign of other sensors.

    The signs are that the file names no channel, that a counter is numbered like them, and that
    one is far larger than another. `signal` is that of `take_channels`.
    """
    eeg = {c.name: row for c, row in zip(played(taken), signal, strict=True) if c.role == "eeg"}
    counters = {_series(channel.name) for channel in taken if channel.reason == COUNTER}
    if mixed := [name for name in eeg if _series(name) in counters and not is_electrode(name)]:
        return mixed
    odd = _not_named_as_eeg(list(eeg))
    sizes = np.array([eeg_amplitude(eeg[name][None], contents.sfreq) for name in odd])
    sizes = sizes[sizes > 0]
    unnamed = any(contents.channels[c.row].unnamed for c in taken if c.name in odd)
    return odd if unnamed or (len(sizes) and sizes.max() > _UNLIKE_IN_SIZE * sizes.min()) else []


def strangers(names: Sequence[str]) -> list[str]:
    """Where most channels bear the name of an electrode: those that do not."""
    odd = _not_named_as_eeg(names)
    return odd if 2 * len(odd) <= len(names) and any(map(is_electrode, names)) else []


def _not_named_as_eeg(names: Sequence[str]) -> list[str]:
    """A long series with a letter of its own, such as BioSemi's B1 to B32, is of electrodes."""
    caps = Counter(_series(name) for name in names if not _MERE_NUMBER.fullmatch(name))
    return [
        name
        for name in names
        if not (is_electrode(name) or _ON_THE_HEAD.search(name))
        and caps[_series(name)] < _SHORTEST_SERIES
    ]


def _series(name: str) -> str:
    return name.rstrip("0123456789")


def _by_description(contents: Contents, source: RecordedSource) -> list[Taken]:
    renamed = {old.lower(): new for old, new in source.rename.items()}
    stored = [channel.name for channel in contents.channels]
    plain = [without_reference(name) for name in stored]
    counts = Counter(name.lower() for name in plain)
    has_electrodes = any(map(is_electrode, stored))
    taken = []
    for row, channel in enumerate(contents.channels):
        name = plain[row] if counts[plain[row].lower()] == 1 else channel.name
        name = renamed.get(channel.name.lower()) or renamed.get(name.lower(), name)
        spellings = frozenset(map(str.lower, (channel.name, plain[row], name)))
        role, reason = _by_track(spellings, source) or _by_file(channel, name, has_electrodes)
        if role in ("eeg", "eog") and channel.bad:
            role, reason = "out", MARKED_BAD
        overruled = ""
        if _is_listed(spellings, source.eeg) and not _by_track(spellings, source):
            role, reason, overruled = "eeg", "", "EOG" if role == "eog" else reason
        if role in ("eeg", "eog") and channel.sfreq:
            role, reason = "out", f"sampled at {channel.sfreq:g} Hz, unlike the EEG"
        taken.append(Taken(row, name, spellings, role, reason, overruled))
    names = Counter(channel.name.lower() for channel in played(taken))
    if twice := [channel.name for channel in played(taken) if names[channel.name.lower()] > 1]:
        raise InputError(
            f"Two channels of {contents.origin} are called '{twice[0]}'. Check rename under [data]."
        )
    return taken


def _by_track(spellings: frozenset[str], source: RecordedSource) -> tuple[str, str] | None:
    if source.stim.lower() in spellings - {""}:
        return "stim", "the track's trigger"
    if _is_listed(spellings, source.exclude):
        return "out", "excluded by the track"
    return ("eog", "") if _is_listed(spellings, source.eog) else None


def _is_listed(spellings: frozenset[str], names: Sequence[str]) -> bool:
    return any(name.lower() in spellings for name in names)


def _by_file(channel: Channel, name: str, has_electrodes: bool) -> tuple[str, str]:
    by_name, by_sensor = kind_by_name(name), kind_by_name(channel.sensor)
    if "eog" in (channel.kind, by_name):
        return "eog", ""
    if channel.kind != "eeg":
        kind, reason = channel.kind, f"{_NOUNS.get(channel.kind, channel.kind)}, by its type"
        kind = "stim" if kind == "misc" and by_name == "stim" else kind
    elif by_name != "eeg":
        kind, reason = by_name, f"{_NOUNS[by_name]}, by its name"
    elif by_sensor in ("eog", "emg", "ecg") and "eeg" not in channel.sensor.lower():
        kind, reason = by_sensor, f"{by_sensor.upper()}, by its sensor"
    elif _NO_VOLTAGE.fullmatch(channel.unit.lower()):
        kind, reason = "misc", f"not EEG, by its unit, {channel.unit}"
    elif has_electrodes and _EXTERNAL.fullmatch(name):
        kind, reason = "misc", "an external electrode, by its name"
    else:
        return "eeg", ""
    return ("eog", "") if kind == "eog" else ("stim" if kind == "stim" else "out", reason)
