"""The adapter that turns a pipeline on trials into a causal decoder."""

import re
from collections.abc import Sequence
from copy import deepcopy

import numpy as np

from bci_bench.blocks.batched import Batched
from bci_bench.blocks.filters import Band, BandPass
from bci_bench.blocks.insights import relative, scalp
from bci_bench.blocks.mistakes import check_model, check_seconds, read_bands, shape_advice
from bci_bench.blocks.models import Model
from bci_bench.blocks.sliding import CACHE_VALUES as CACHE_VALUES  # it has been public here
from bci_bench.blocks.sliding import Windows
from bci_bench.blocks.stream import Chain, Clock, FilterBank, Hold, Past, Stream, to_samples
from bci_bench.blocks.trials import all_labels, within_trial
from bci_bench.protocol import BoolArray, FloatArray, Insight, IntArray, Run, Skip, Task

BATCH_VALUES = 2**22  # numbers given to the model at a time
EVENT_WINDOWS = 300  # most training windows with an event, and as many without
SILENCE = 1e-6  # microvolts


class Windowed:
    """Runs `model` on the last `length` seconds, every `step` seconds, and holds its answer.

    model: any scikit-learn or pyRiemann pipeline on (n_trials, n_channels, n_times).
    band: edges in Hz of a causal Butterworth filter, a `Stream` that keeps the rate, or None.
    With a list of bands the model gets (n_trials, n_channels, n_times, n_bands), as in MOABB.
    train_at: where the training windows end, in seconds from the cue. By default there are up to
    three a trial, the first starting 0.5 s after the cue and the others 0.75 s apart.
    decimate: the model gets one in so many samples. `band` must keep out what would alias.
    On event tracks a copy of the model learns each event, from windows that end in or out of it.

    Scores are zero on a flat signal, and until a run fills as much of the window as it did in
    training.
    """

    def __init__(
        self,
        task: Task,
        model: Model,
        band: Band | Sequence[Band] | Stream | None = (8, 30),
        length: float = 2.0,
        train_at: float | Sequence[float] | None = None,
        step: float = 0.2,
        decimate: int = 1,
    ) -> None:
        if not isinstance(decimate, int | np.integer) or decimate < 1:
            raise ValueError(f"decimate is a whole number from 1, not {decimate!r}")
        self.task, self.decimate = task, decimate
        bands = [] if band is None or isinstance(band, Stream) else read_bands(band)
        self._n_bands = max(len(bands), 1)
        check_model(task, model, self._n_bands)
        check_seconds(task, length, step, [] if train_at is None else np.ravel(train_at).tolist())
        filters = [BandPass(task.sfreq, *edges) for edges in bands]
        if isinstance(band, Stream):
            self.filter = band
        else:
            self.filter = FilterBank(filters) if len(filters) > 1 else Chain(*filters)
        if self.filter.step != 1:
            raise ValueError("the filter of Windowed must keep the sampling rate")
        self.length = to_samples(length, task.sfreq)
        if task.kind == "cued":
            self.train_at = self._training_ends(train_at, length)
            self.models = [Batched(model)]
        else:
            self.models = [Batched(deepcopy(model)) for _ in task.outputs]
        self._least_filled = self.length
        self._past = Past(self.length - 1)
        self._clocks = [Clock(to_samples(step, task.sfreq))]
        self._hold = Hold(len(task.outputs))

    def _training_ends(self, asked: float | Sequence[float] | None, length: float) -> list[float]:
        if asked is None:
            first = max(self.task.window[0], 0.5) + length
            first = within_trial(self.task, first)[1]
            return sorted({min(first + later, self.task.window[1]) for later in (0, 0.75, 1.5)})
        return sorted({within_trial(self.task, float(end))[1] for end in np.ravel(asked)})

    def fit(self, runs: list[Run]) -> None:
        if self.task.kind == "cued":
            self._fit_trials(runs)
        else:
            self._fit_events(runs)
        self.start_run()

    def _fit_trials(self, runs: list[Run]) -> None:
        offsets = np.maximum(
            [round(end * self.task.sfreq) - 1 for end in self.train_at],
            round(self.task.window[0] * self.task.sfreq),
        )
        lasts = [np.minimum(r.cues[:, None] + offsets, r.signal.shape[1] - 1).ravel() for r in runs]
        self._train(self.models[0], runs, lasts, np.repeat(all_labels(runs), len(offsets)))
        self._least_filled = min(self.length, int(np.concatenate(lasts).min()) + 1)
        clock, end = self._clocks[0], round(self.task.window[1] * self.task.sfreq)
        last_step = end - end % clock.step
        earliest_cue = np.concatenate([run.cues for run in runs]).min()
        # A short trial may end between two steps, before it has had any answer.
        unanswered = not last_step or earliest_cue + last_step < self._least_filled
        self._clocks = [clock, Clock(end)] if end > 0 and unanswered else [clock]

    def _fit_events(self, runs: list[Run]) -> None:
        lengths = [run.signal.shape[1] for run in runs]
        positions = np.concatenate([np.arange(n) for n in lengths])
        run_of = np.repeat(np.arange(len(runs)), lengths)
        targets = np.concatenate([run.targets for run in runs])
        full = positions >= self.length - 1
        for model, name, target in zip(self.models, self.task.outputs, targets.T, strict=True):
            if len(np.unique(target[full])) < 2:
                raise Skip(f"the training runs have no windows both with and without {name}")
            chosen = np.union1d(_spread(full & target), _spread(full & ~target))
            lasts = [positions[chosen[run_of[chosen] == i]] for i in range(len(runs))]
            self._train(model, runs, lasts, target[chosen].astype(int))

    def _train(
        self, model: Batched, runs: list[Run], lasts: Sequence[IntArray], labels: IntArray
    ) -> None:
        """`lasts` gives, for each run, the last sample of each training window."""
        reduced, live = [], []
        for run, last in zip(runs, lasts, strict=True):
            self._past.reset()
            padded = self._past.extend(self.filter.whole(run.signal))
            live.append(self._live(padded, last))
            if live[-1].any():
                reduced.append(model.reduce(self._windows(padded, last[live[-1]])))
        if not reduced:
            raise Skip("every channel is flat in the training windows")
        examples = np.concatenate(reduced)
        del reduced
        try:
            model.fit(examples, labels[np.concatenate(live)])
        except ValueError as error:
            if not re.search(r"\bdim(s|ensions?|ensional)?\b|values to unpack", str(error)):
                raise
            shape = (len(examples), *self._windows(padded, np.zeros(1, int)).array().shape[1:])
            raise ValueError(f"{str(error).rstrip('.')}. {shape_advice(shape)}") from error

    def _live(self, padded: FloatArray, ticks: IntArray) -> BoolArray:
        """Which windows hold any signal: a flat one has no covariance and no log power."""
        if self.length == 1:
            return np.ones(len(ticks), bool)
        last = ticks + self.length - 1
        live = np.abs(padded[:, last] - padded[:, last - 1]).max(axis=0) > SILENCE
        if live.all():  # as nearly always, the last sample settles it
            return live
        moving = (np.abs(np.diff(padded, axis=1)) > SILENCE).any(axis=0)
        count = np.concatenate([[0], np.cumsum(moving)])
        return count[last] > count[ticks]

    def _windows(self, padded: FloatArray, ticks: IntArray) -> Windows:
        return Windows(padded, ticks, self.length, self._n_bands, self.decimate)

    def start_run(self) -> None:
        for part in (self.filter, self._past, self._hold):
            part.reset()
        for clock in self._clocks:
            clock.reset()

    def predict(self, signal: FloatArray, cues: IntArray) -> FloatArray:
        ticks = np.unique(np.concatenate([c.ticks(signal.shape[1], cues) for c in self._clocks]))
        ticks = ticks[self._past.seen + ticks + 1 >= self._least_filled]
        padded = self._past.extend(self.filter(signal))
        answers = np.zeros((len(ticks), len(self.task.outputs)))
        if len(ticks):
            live = np.flatnonzero(self._live(padded, ticks))
            n = max(1, BATCH_VALUES // (len(padded) * max(self.length, len(padded))))
            for i in range(0, len(live), n):
                answers[live[i : i + n]] = self._scores(padded, ticks[live[i : i + n]])
        return self._hold(answers, ticks, signal.shape[1])

    def _scores(self, padded: FloatArray, ticks: IntArray) -> FloatArray:
        windows, outputs = self._windows(padded, ticks), self.task.outputs
        if self.task.kind == "cued":
            return self.models[0].scores(windows, len(outputs), outputs)
        return np.column_stack([model.event_scores(windows) for model in self.models])

    def explain(self) -> list[Insight]:
        """The patterns of MNE's or pyRiemann's CSP, if the pipeline has one on the channels.

        A model's own `explain` comes first.
        """
        if self.task.kind == "cued" and hasattr(self.models[0].model, "explain"):
            return self.models[0].model.explain()
        for _, step in getattr(self.models[0].model, "steps", ()):
            patterns = getattr(step, "patterns_", np.zeros((0, 0)))
            if self.task.kind == "cued" and patterns.shape[1:] == (len(self.task.ch_names),):
                used = patterns[: getattr(step, "n_components", None)]
                maps = {f"component {i + 1}": relative(row) for i, row in enumerate(used)}
                return [scalp("Spatial patterns", maps, signed=True)]
        return []


def _spread(mask: BoolArray) -> IntArray:
    """Up to EVENT_WINDOWS of the true positions, evenly spaced."""
    found = np.flatnonzero(mask)
    return found[np.linspace(0, len(found) - 1, min(EVENT_WINDOWS, len(found))).astype(int)]
