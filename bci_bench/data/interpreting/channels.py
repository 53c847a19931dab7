"""How each channel of a file is taken: as EEG, as EOG, as a trigger, or not at all."""

import re
from collections import Counter
from dataclasses import dataclass, replace

import numpy as np

from bci_bench.data.readers.channel_names import is_electrode, kind_by_name, without_reference
from bci_bench.data.readers.contents import Channel, Contents
from bci_bench.errors import InputError
from bci_bench.protocol import FloatArray
from bci_bench.tracks.fields import MICROVOLTS_PER
from bci_bench.tracks.sources import RecordedSource

STEP_FUNCTION = "a step function, not EEG"
MARKED_BAD = "marked bad in the file"
_MOST_STEPS = 0.05
_NOUNS = {"emg": "EMG", "ecg": "ECG", "stim": "a trigger", "misc": "not EEG"}
_NO_VOLTAGE = re.compile(r"m?g|%|bpm|mmhg|n|kg|deg.*|°.*|[uµ]s|m/s.*|[mc]?m|k?ohm|hz|m?s|bool.*")
_ON_THE_HEAD = re.compile(r"eeg|mastoid|earlobe|^(ref|gnd|[lr]m|[lr]pa)$", re.IGNORECASE)
_SHORTEST_SERIES = 16
_EXTERNAL = re.compile(r"ex[g ]?[0-9]+", re.IGNORECASE)


@dataclass(frozen=True)
class Taken:
    """`role` is "eeg" or "eog", which are played, or else "stim" or "out", with a `reason`."""

    row: int
    name: str
    spellings: frozenset[str]
    role: str
    reason: str = ""


def take_channels(contents: Contents, source: RecordedSource) -> tuple[list[Taken], FloatArray]:
    """Every channel, and the signal of those that are played: (n_played, n_samples), microvolts."""
    taken = _by_description(contents, source)
    rows = [each.row for each in played(taken)]
    if not rows:
        return taken, np.zeros((0, contents.n_samples), np.float32)
    with np.errstate(over="ignore"):
        signal = (contents.read(rows) * MICROVOLTS_PER[source.unit]).astype(np.float32)
    stepped = np.array([is_step_function(row) for row in signal])
    for row in np.array(rows)[stepped]:
        taken[row] = replace(taken[row], role="stim", reason=STEP_FUNCTION)
    return taken, signal[~stepped] if stepped.any() else signal


def played(taken: list[Taken]) -> list[Taken]:
    return [each for each in taken if each.role in ("eeg", "eog")]


def is_step_function(values: FloatArray) -> bool:
    """It holds each value for long, as no live electrode does. A flat line is not one."""
    values = np.nan_to_num(values)
    return bool(0 < np.count_nonzero(values[1:] != values[:-1]) < _MOST_STEPS * len(values))


def strangers(names: list[str]) -> list[str]:
    """Where most channels bear the name of an electrode: those that do not.

    A long numbered series, such as BioSemi's B1 to B32, is of electrodes too.
    """
    series = Counter(name.rstrip("0123456789") for name in names)
    odd = [
        name
        for name in names
        if not (is_electrode(name) or _ON_THE_HEAD.search(name))
        and series[name.rstrip("0123456789")] < _SHORTEST_SERIES
    ]
    return odd if 2 * len(odd) <= len(names) and any(map(is_electrode, names)) else []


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
        spellings = frozenset(each.lower() for each in (channel.name, plain[row], name))
        role, reason = _by_track(spellings, source) or _by_file(channel, name, has_electrodes)
        if role in ("eeg", "eog") and channel.bad:
            role, reason = "out", MARKED_BAD
        if role in ("eeg", "eog") and channel.sfreq:
            role, reason = "out", f"sampled at {channel.sfreq:g} Hz, unlike the EEG"
        taken.append(Taken(row, name, spellings, role, reason))
    names = Counter(each.name.lower() for each in played(taken))
    if twice := [each.name for each in played(taken) if names[each.name.lower()] > 1]:
        raise InputError(
            f"Two channels of {contents.origin} are called '{twice[0]}'. Check rename under [data]."
        )
    return taken


def _by_track(spellings: frozenset[str], source: RecordedSource) -> tuple[str, str] | None:
    if source.stim.lower() in spellings - {""}:
        return "stim", "the track's trigger"
    if any(name.lower() in spellings for name in source.exclude):
        return "out", "excluded by the track"
    return ("eog", "") if any(name.lower() in spellings for name in source.eog) else None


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
