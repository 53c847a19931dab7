"""MATLAB files have no fixed layout. We find what looks like a recording, and give a recipe."""

import re
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
from pymatreader import read_mat

from bci_bench.errors import InputError
from bci_bench.files import require_size

MAX_MAT_BYTES = 2**29
_MOST_CLASSES = 32
_RATE = re.compile(r"\['(fs|srate|sfreq|s(ampl\w*)?_?(rate|freq\w*)|rate|fsample)'\]$", re.I)
_LABELS = re.compile(r"\['(\w*label\w*|y|y_\w+|\w*class\w*|typ\w*)'\]$", re.I)
_UNKNOWN = "...  # fill in: "


def refusal_with_recipe(path: Path) -> InputError:
    require_size(path, MAX_MAT_BYTES)
    found = dict(_leaves(read_mat(path), "mat"))
    arrays = {k: v for k, v in found.items() if _is_numeric(v) and v.ndim in (2, 3)}
    if not arrays:
        return InputError(
            f"{path.name} holds no array of signal. If it holds the classes of a recording's "
            "cues, name it under [data] as labels."
        )
    signal = max(arrays, key=lambda name: arrays[name].size)
    steps = "".join(f"\n    {line}" for line in _Recipe(found, signal).lines(path))
    return InputError(
        f"{path.name} is a MATLAB file, whose layout is its author's own. Check these lines "
        f"against its description, run them in Python, and point pattern at the file they save:\n"
        f"{steps}"
    )


def _leaves(value: Any, name: str) -> Iterator[tuple[str, Any]]:
    """Each variable by the Python expression that gets it."""
    if isinstance(value, dict):
        for key in (key for key in value if not key.startswith("__")):
            yield from _leaves(value[key], f"{name}[{key!r}]")
    elif isinstance(value, list) and not all(isinstance(item, str) for item in value):
        for index, item in enumerate(value[:100]):
            yield from _leaves(item, f"{name}[{index}]")
    else:
        yield name, value


def _is_numeric(value: Any) -> bool:
    return isinstance(value, np.ndarray) and value.dtype.kind in "iuf"


def _is_vector(value: Any, lengths: tuple[int, ...] | None = None) -> bool:
    return _is_numeric(value) and value.ndim == 1 and len(value) in (lengths or range(2, 2**62))


def _has_few_values(value: np.ndarray) -> bool:
    return 1 < len(np.unique(value)) <= min(_MOST_CLASSES, len(value) / 2)


class _Recipe:
    def __init__(self, found: dict[str, Any], signal: str) -> None:
        self.found, self.signal, self.shape = found, signal, found[signal].shape

    def lines(self, path: Path) -> list[str]:
        rate = self._nearest(lambda name, value: bool(_RATE.search(name)) and np.size(value) == 1)
        epoched = len(self.shape) == 3
        n_channels, arranging, making = self._epochs() if epoched else self._continuous()
        names = self._nearest(lambda _, v: isinstance(v, list) and len(v) == n_channels)
        saved = path.with_name(f"{path.stem}_{'epo' if epoched else 'raw'}.fif")
        numbered = f'[f"Channel {{n + 1}}" for n in range({n_channels})]  # better: C3, Cz, ...'
        return [
            "import mne, numpy as np",
            "from pymatreader import read_mat",
            f"mat = read_mat({str(path)!r})",
            f"signal = {arranging} * 1e-6  # if it is in microvolts",
            f"rate = {f'float({rate})' if rate else f'{_UNKNOWN}samples a second'}",
            f"names = {names or numbered}",
            'info = mne.create_info(names, rate, "eeg")',
            *making,
            f"recording.save({str(saved)!r})",
        ]

    def _nearest(self, fits: Callable[[str, Any], bool]) -> str:
        """Of the variables that fit, the one that lies closest to the signal, as in its struct."""
        own = set(enumerate(re.split(r"[\[_]", self.signal.replace("']", ""))))

        def closeness(name: str) -> tuple[int, bool]:
            its = set(enumerate(re.split(r"[\[_]", name.replace("']", ""))))
            return len(its & own), bool(_LABELS.search(name))

        fitting = [name for name, value in self.found.items() if fits(name, value)]
        return max(fitting, key=closeness, default="")

    def _continuous(self) -> tuple[int, str, list[str]]:
        n_channels, n_samples = sorted(self.shape)

        def are_positions(_: str, value: Any) -> bool:
            rising = (
                _is_vector(value) and len(value) < n_samples / 2 and (value[1:] > value[:-1]).all()
            )
            return bool(rising and n_samples / 4 < value[-1] <= n_samples)

        at = self._nearest(are_positions)
        length = len(self.found[at]) if at else n_samples
        labels = self._nearest(lambda _, v: _is_vector(v, (length,)) and _has_few_values(v))
        if labels and not at:
            cues = [
                f"line = np.nan_to_num({labels})",
                "cues = np.flatnonzero((np.diff(line, prepend=0) != 0) & (line != 0))",
                "labels = line[cues]",
            ]
        else:
            samples = f"{at} - 1  # MATLAB counts from 1" if at else f"{_UNKNOWN}their samples"
            cues = [
                f"cues = {samples}",
                f"labels = {labels or f'{_UNKNOWN}the class of each cue'}",
            ]
        making = [
            *cues,
            "recording = mne.io.RawArray(signal, info)",
            'codes = [f"{label:g}" for label in labels]',
            "recording.set_annotations(mne.Annotations(np.array(cues) / rate, 0, codes))",
        ]
        return n_channels, self.signal + (".T" if self.shape[0] > n_channels else ""), making

    def _epochs(self) -> tuple[int, str, list[str]]:
        labels = self._nearest(lambda _, v: _is_vector(v, self.shape) and _has_few_values(v))
        by_size = sorted(range(3), key=lambda axis: self.shape[axis])
        trials = self.shape.index(len(self.found[labels])) if labels else by_size[1]
        channels, samples = (axis for axis in by_size if axis != trials)
        making = [
            f"labels = {labels or f'{_UNKNOWN}the class of each trial'}",
            "classes, codes = np.unique(labels, return_inverse=True)",
            "events = np.c_[np.arange(len(codes)) * signal.shape[2], 0 * codes, codes + 1]",
            'event_id = {f"{name:g}": code + 1 for code, name in enumerate(classes)}',
            "start = 0.0  # seconds from the cue to a trial's first sample, such as -3.0",
            "recording = mne.EpochsArray(signal, info, events, start, event_id)",
        ]
        arranging = f"{self.signal}.transpose({trials}, {channels}, {samples})"
        return self.shape[channels], arranging, making
