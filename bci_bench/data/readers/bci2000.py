"""BCI2000's .dat files. MNE's reader drops their gains, their names and all states but one."""

import re
from pathlib import Path
from urllib.parse import unquote

import numpy as np

from bci_bench.data.readers.contents import Channel, Contents, require_within_limits, volts_per
from bci_bench.errors import InputError
from bci_bench.protocol import FloatArray

_FORMATS = {"int16": "<i2", "int32": "<i4", "float32": "<f4"}
_CUE_STATES = ("StimulusCode", "TargetCode")
_STATE = re.compile(r"^(\w+) +([0-9]+) +[0-9]+ +([0-9]+) +([0-9]+)\s*$", re.MULTILINE)
_QUANTITY = re.compile(r"([-+]?[0-9.]+(?:e[-+]?[0-9]+)?)(\w*)", re.IGNORECASE)


def open_bci2000(path: Path) -> Contents:
    """Each sample is a value a channel and then a vector of states, which are read as channels."""
    with path.open("rb") as file:
        sizes = dict(re.findall(r"(\w+)= *(\S+)", file.readline(1000).decode("latin-1")))
        file.seek(0)
        header = file.read(min(int(sizes["HeaderLen"]), path.stat().st_size)).decode("latin-1")
    count, n_state_bytes = int(sizes["SourceCh"]), int(sizes["StatevectorLen"])
    value = _FORMATS[sizes.get("DataFormat", "int16")]
    frame = np.dtype([("signal", value, (count,)), ("states", "u1", (n_state_bytes,))])
    n_samples = (path.stat().st_size - len(header)) // frame.itemsize
    require_within_limits(path.name, count, n_samples)
    gains = [_quantity(text) for text in _parameter(header, "SourceChGain", count)]
    offsets = [_quantity(text)[0] for text in _parameter(header, "SourceChOffset", count)]
    if not gains:
        raise InputError(f"{path.name} has no SourceChGain for each channel. Export it as EDF.")
    names = _parameter(header, "ChannelNames", count) or [f"EEG{n + 1}" for n in range(count)]
    states = _STATE.findall(header.partition("[ Parameter")[0])

    def read(rows: list[int]) -> FloatArray:
        frames = np.fromfile(path, frame, n_samples, offset=len(header))
        return np.array([channel(frames, row) for row in rows])

    def channel(frames: np.ndarray, row: int) -> FloatArray:
        if row < count:
            digits = frames["signal"][:, row].astype(float) - (offsets[row] if offsets else 0)
            return digits * gains[row][0] * volts_per(gains[row][1])
        length, byte, bit = map(int, states[row - count][1:])
        bits = np.unpackbits(frames["states"][:, byte:], 1, bit + length, "little")[:, bit:]
        return bits @ 2.0 ** np.arange(length)

    channels = [Channel(name, unit=unit) for name, (_, unit) in zip(names, gains, strict=True)]
    channels += [Channel(name, "stim" if name in _CUE_STATES else "a state") for name, *_ in states]
    rate, unit = _quantity(header.partition(" SamplingRate=")[2].split()[0])
    return Contents(path.name, rate * (1000 if unit == "kHz" else 1), n_samples, channels, read, {})


def _parameter(header: str, name: str, count: int) -> list[str]:
    """A list's values, if it has one for each channel. Its length, or its labels, come first."""
    match = re.search(rf" {name}= *(?:([0-9]+)|{{.*?}})(.*)", header)
    values = match[2].split() if match and int(match[1] or count) >= count else []
    return [unquote(value) for value in values[:count]]


def _quantity(text: str) -> tuple[float, str]:
    """A number and its unit, which is microvolts if it has none."""
    number, unit = _QUANTITY.findall(text)[0]
    return float(number), unit.replace("muV", "uV") or "uV"
