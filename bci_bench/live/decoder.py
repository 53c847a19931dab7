"""A saved decoder, loaded: it is held to its stored answers, and checks what it is given."""

import os
import platform
from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np

from bci_bench.errors import InputError
from bci_bench.live.code import StoredCode
from bci_bench.live.file import Description, Saved, read_saved
from bci_bench.live.intake import Intake, require_unit
from bci_bench.printing import printable
from bci_bench.protocol import FloatArray, IntArray
from bci_bench.referee.compare import Yardstick
from bci_bench.referee.cuts import LONG_SECONDS
from bci_bench.sandbox import calls
from bci_bench.sandbox.libraries import library_version
from bci_bench.sandbox.mistakes import checked_answer

_Predict = Callable[[FloatArray, Sequence[int], bool], FloatArray]


class LoadedDecoder:
    """What `load` returns.

    Attributes
    ----------
    task : Task
        What it was fitted for.
    description : Description
        Its track, training data, versions and audit.
    """

    def __init__(self, saved: Saved, origin: str) -> None:
        about = self.description = saved.description
        self.task, self._state = about.task, saved.state
        if about.has_bytecode and _minor(about.packages["python"]) != _minor(_version("python")):
            raise _refusal(about, f"{origin} holds code that was compiled for another Python")
        sample = saved.sample
        try:
            self._code = StoredCode(saved.code, about.main_file, about.neighbours)
            self.reset()
            answers = answers_to(self.answer, sample.signal, sample.cues, self.task.sfreq)
            self.reset()
        except Exception as error:
            cause = f"{type(error).__name__}: {printable(error, 300)}"
            raise _refusal(about, f"{origin} does not run here ({cause})") from error
        if Yardstick([sample.answers]).values_differ(sample.answers, answers).any():
            raise _refusal(about, f"{origin} gives other answers here than when it was saved")
        self._intake = self.intake()

    def intake(
        self,
        ch_names: Sequence[str] | None = None,
        sfreq: float | None = None,
        unit: str | Sequence[str] = "uV",
        any_size: bool = False,
    ) -> Intake:
        """For signal of this kind, which is refused if it does not suit."""
        names = self.task.ch_names if ch_names is None else list(ch_names)
        units = [require_unit(unit)] * len(names) if isinstance(unit, str) else unit
        size = 0.0 if any_size else self.description.microvolts
        return Intake(self.task, size, names, self.task.sfreq if sfreq is None else sfreq, units)

    def reset(self) -> None:
        """Become the decoder that was saved again. What has adapted since is forgotten."""
        self._decoder, self._starts_run = self._code.restore(self._state), True

    def start_run(self) -> None:
        """The next signal comes after a gap: filters restart."""
        self._starts_run = True

    def predict(self, signal: FloatArray, cues: Sequence[int] | IntArray = ()) -> FloatArray:
        """Answer the next samples. Signal that is refused leaves the decoder as it was.

        Parameters
        ----------
        signal : ndarray, shape (n_channels, n)
            With the channels and in the unit that `load` was told.
        cues : sequence of int
            The samples of this chunk at which a cue appeared.

        Returns
        -------
        ndarray, shape (n, n_outputs)
        """
        converted = self._intake.convert(signal)
        if not np.isfinite(converted).all():
            raise InputError(
                "The signal holds NaN or infinity, which would spoil the filters for good. Put "
                "the last good value in its place, or leave it out and call start_run()."
            )
        if not all(cue == int(cue) and 0 <= cue < converted.shape[1] for cue in cues):
            raise InputError(
                f"The cues {np.asarray(cues).tolist()} are not all among this chunk's "
                f"{converted.shape[1]} samples. Count them from the chunk's first, which is 0."
            )
        self._intake.check_size(converted)
        return self.answer(converted, sorted(set(map(int, cues))))

    def feedback(self, label: int) -> None:
        """Tell it the index in `task.outputs` of the trial whose window has just been answered."""
        if label not in range(len(self.task.outputs)):
            raise InputError(f"{label!r} is no label. Give an index into {self.task.outputs}.")
        calls.feedback(self._decoder, int(label))

    def answer(
        self, signal: FloatArray, cues: Sequence[int], starts_run: bool = False
    ) -> FloatArray:
        """`predict`, for signal that has been through an `Intake`."""
        starts_run, self._starts_run = starts_run or self._starts_run, False
        shape = signal.shape[1], len(self.task.outputs)
        scores = calls.predict(self._decoder, signal, cues, starts_run)
        return checked_answer(scores, shape, "in predict").copy()


def load(
    path: str | os.PathLike[str],
    ch_names: Sequence[str] | None = None,
    sfreq: float | None = None,
    unit: str = "uV",
    any_size: bool = False,
) -> LoadedDecoder:
    """Open a decoder that ``bci-bench fit`` saved. This runs its code: trust the file first.

    Like the referee, it seeds the global generators of Python, NumPy and PyTorch.

    Parameters
    ----------
    path : str or path
    ch_names : sequence of str, optional
        The rows of the signal that you will give, in any order and with any others among them.
        By default `task.ch_names`.
    sfreq : float, optional
        That signal's sampling rate. Another than the decoder's is refused.
    unit : {"V", "mV", "uV", "nV"}
        That signal's unit.
    any_size : bool
        Do not refuse a signal that is a hundred times larger or smaller than in training.

    Returns
    -------
    LoadedDecoder
        It has `task`, `start_run`, `predict` and `feedback`.

    Examples
    --------
    >>> decoder = load("s4.decoder", raw.ch_names, raw.info["sfreq"], unit="V")
    >>> decoder.start_run()
    >>> scores = decoder.predict(raw.get_data())
    """
    decoder = LoadedDecoder(read_saved(Path(path).expanduser()), os.fspath(path))
    decoder._intake = decoder.intake(ch_names, sfreq, unit, any_size)
    return decoder


def answers_to(predict: _Predict, signal: FloatArray, cues: IntArray, sfreq: float) -> FloatArray:
    """To one run, in chunks of a length that the referee sends too."""
    length, answers = max(1, round(LONG_SECONDS * sfreq)), []
    for start in range(0, signal.shape[1], length):
        inside = [cue - start for cue in cues.tolist() if start <= cue < start + length]
        chunk = signal[:, start : start + length].astype(float, order="C")
        answers.append(np.array(predict(chunk, inside, start == 0)))
    return np.concatenate(answers)


def _refusal(about: Description, what: str) -> InputError:
    then = {name: version for name, version in about.packages.items() if name != "bci-bench"}
    other = [
        f"{name} {version} (here {_version(name) or 'absent'})"
        for name, version in then.items()
        if _version(name) != version
    ]
    cure = f"It was saved with {', '.join(other)}. Install those, or fit" if other else "Fit"
    return InputError(printable(f"{what}. {cure} it again: {about.command}"))


def _version(name: str) -> str:
    return platform.python_version() if name == "python" else library_version(name)


def _minor(version: str) -> list[str]:
    return version.split(".")[:2]
