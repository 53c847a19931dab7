"""The adapter that turns a pipeline on trials into a causal decoder."""

import warnings
from collections.abc import Sequence
from copy import deepcopy

import numpy as np

from bci_bench.blocks import mistakes
from bci_bench.blocks.batched import Batched
from bci_bench.blocks.domains import (
    Domains,
    check_decoded,
    class_names,
    origins,
    wanted_by,
    with_domains,
)
from bci_bench.blocks.epochs import OnEpochs, wants_epochs
from bci_bench.blocks.estimator import own_copy
from bci_bench.blocks.filters import Band, BandPass
from bci_bench.blocks.habits import find_habit, may_ask_together
from bci_bench.blocks.insights import relative, scalp
from bci_bench.blocks.models import Model, warn_of_failed_points, with_unseen_classes
from bci_bench.blocks.once_a_trial import BriefHold, CueClock
from bci_bench.blocks.partial import can_learn, partial_fit
from bci_bench.blocks.sliding import CACHE_VALUES as CACHE_VALUES  # public here too
from bci_bench.blocks.sliding import Windows
from bci_bench.blocks.stream import Chain, Clock, FilterBank, Hold, Past, Stream, to_samples
from bci_bench.blocks.trials import all_labels, cues_overlap, decision_time, within_trial
from bci_bench.protocol import Adjusted, BoolArray, FloatArray, Insight, IntArray, Run, Skip, Task

BATCH_VALUES = 2**22  # numbers given to the model at a time
EVENT_WINDOWS = 300  # most training windows with an event, and as many without
SAMPLE_WINDOWS = 6  # of each of two kinds, on which a model is checked at fit
SILENCE = 1e-6  # microvolts


class Windowed:
    """A decoder that runs a model on a sliding window, or on one window of each trial.

    Scores are zero on a flat signal, and until a run fills as much of the window as it did in
    training. Each `fit` trains a deep copy of the model, and on an event track one for each event.
    On a track with feedback, a model with `partial_fit` goes on learning: see `feedback`.
    Where cues overlap, as flashes do, each gets one answer, at the time of its own decision.

    Parameters
    ----------
    task : Task
        What `build` was given.
    model : estimator
        Has `fit(windows, labels)`, and `predict_proba`, `decision_function` or `predict`.
        Windows are float64 microvolts, shape (n_windows, n_channels, n_times). If `fit` has a
        parameter `subjects` or `sessions`, it gets those names too, shape (n_windows,).
    band : (low, high), list of such pairs, Stream or None
        The edges in Hz of a causal Butterworth filter of order 5. With several bands, windows
        have the shape (n_windows, n_channels, n_times, n_bands), as in MOABB. A `Stream` must
        keep the sampling rate. None leaves the signal unfiltered.
    length : float
        Of each window, in seconds.
    train_at : float, list of float or None
        Where the training windows end, in seconds from the cue. None means `answer_at` if that
        is given. Else it means three windows, which start 0.5, 1.25 and 2 s after the cue.
    step : float
        Seconds between answers. Each is held until the next. Unused with `answer_at`.
    decimate : int
        The model gets one in so many samples. `band` must remove what would alias.
    answer_at : float or None
        Ask the model once a trial, about the window that ends so many seconds after the cue.
        It gets one window a call, in order. The answer is held to the trial's end, and all other
        scores are zero. For cued tracks only.
    domains : {"subject", "session"} or None
        Give `fit` labels of the form "domain/class", as `pyriemann.transfer` needs. A domain is
        named as `run.subject`, or as f"{run.subject}:{run.session}".
    fast : bool
        Replace some well-known steps by faster equivalents. Each is checked against the real step
        at `fit`, and recorded in the result. False always runs the model's own steps.
    epochs : bool or None
        Give the model MNE's `Epochs`, in volts. On a track of flickers its labels are then the
        rates, as text. None does so if the first step is one of MOABB's or MNE's that needs them.

    Attributes
    ----------
    model : estimator
        After `fit`: the trained copy, or the first event's. It lacks a replaced covariance step.
    depends_on_batch : bool
        After `fit`: whether the model answered a window differently alone and among others.

    Warns
    -----
    Adjusted
        If a time is moved to fit the trial, or if the model changes as it predicts and
        `answer_at` is not given.

    Examples
    --------
    >>> model = make_pipeline(Covariances("oas"), TangentSpace(), LogisticRegression())
    >>> decoder = Windowed(task, model, band=(8, 30), length=2.0, answer_at=3.0)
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
        *,
        answer_at: float | None = None,
        domains: Domains | None = None,
        fast: bool = True,
        epochs: bool | None = None,
    ) -> None:
        if not isinstance(decimate, int | np.integer) or decimate < 1:
            raise ValueError(f"decimate is a whole number from 1, not {decimate!r}")
        if domains not in (None, "subject", "session"):
            raise ValueError(f'domains is "subject", "session" or None, not {domains!r}')
        self.task, self.decimate, self.domains, self.fast = task, decimate, domains, fast
        bands = [] if band is None or isinstance(band, Stream) else mistakes.read_bands(band)
        self._n_bands = max(len(bands), 1)
        mistakes.check_model(task, model, self._n_bands)
        ends = [] if train_at is None else np.ravel(train_at).tolist()
        mistakes.check_seconds(task, length, step, ends, answer_at)
        filters = [BandPass(task.sfreq, *edges) for edges in bands]
        if isinstance(band, Stream):
            self.filter = band
        else:
            self.filter = FilterBank(filters) if len(filters) > 1 else Chain(*filters)
        if self.filter.step != 1:
            raise ValueError("the filter of Windowed must keep the sampling rate")
        self.answer_at = None if answer_at is None else mistakes.read_answer_time(task, answer_at)
        self.length, self._step = to_samples(length, task.sfreq), to_samples(step, task.sfreq)
        self._asked_ends = ends
        if task.kind == "cued":
            self.train_at = self._usual_ends = self._training_ends(ends, length)
        self.epochs = wants_epochs(model) if epochs is None else epochs
        if self.epochs and (domains or task.kind != "cued"):
            raise ValueError("Epochs need a cued track, and no domains. Give epochs=False")
        self._given, self.model, self.models = model, model, [Batched(model)]
        self.depends_on_batch = False
        self._least_filled = self.length
        self._trial: Past | None = None  # the signal that feedback will learn from
        self._schedule(self.answer_at, self.answer_at)

    def _schedule(self, window_end: float | None, answer_time: float | None) -> None:
        """Answer each cue once, about the window that ends then or sooner. With None, slide."""
        self._clocks: list[Clock | CueClock] = [Clock(self._step)]
        self._hold, wait = Hold(len(self.task.outputs)), 0
        self._is_sliding = self._asks_together = answer_time is None
        if window_end is not None and answer_time is not None:
            delay = self._offset(answer_time)
            wait = delay - self._offset(window_end)
            self._clocks = [CueClock(delay)]
            duration = self._offset(self.task.window[1]) + 1 - delay
            self._hold = BriefHold(len(self.task.outputs), duration)
        self._past = Past(self.length - 1 + wait)

    def _schedule_flashes(self) -> None:
        """An earlier answer would give way to the next flash's, so each waits for its decision."""
        decision = decision_time(self.task)
        end = self.answer_at or (self._usual_ends[-1] if self._asked_ends else decision)
        if self._offset(end) > self._offset(decision):
            change = f"the window that ends at {end:g} s was moved to the decision, {decision:g} s"
            warnings.warn(change, Adjusted, stacklevel=4)
        asked = self._usual_ends if self._asked_ends else [end]
        self.train_at = sorted({min(time, decision) for time in asked})
        self._schedule(min(end, decision), decision)

    def _training_ends(self, asked: Sequence[float], length: float) -> list[float]:
        if asked:
            return sorted({within_trial(self.task, float(end))[1] for end in asked})
        if self.answer_at is not None:
            return [self.answer_at]
        first = within_trial(self.task, max(self.task.window[0], 0.5) + length)[1]
        return sorted({min(first + later, self.task.window[1]) for later in (0, 0.75, 1.5)})

    def _offset(self, end: float) -> int:
        """Samples from the cue to the last of a window that ends `end` seconds after it."""
        sfreq = self.task.sfreq
        offset = max(round(end * sfreq) - 1, round(self.task.window[0] * sfreq))
        return max(offset, 0) if end > 0 else offset

    def fit(self, runs: list[Run]) -> None:
        """Train the model on windows of the training runs."""
        if self.task.kind == "cued":
            self._fit_trials(runs)
        else:
            self.models = [Batched(deepcopy(self._given)) for _ in self.task.outputs]
            self._fit_events(runs)
        self.model = self.models[0].model
        if self.epochs:
            self.model = self.model.fitted_
        self.start_run()

    def _fit_trials(self, runs: list[Run]) -> None:
        are_flashes = cues_overlap(self.task, runs)
        if are_flashes:
            self._schedule_flashes()
        else:
            self.train_at = self._usual_ends
            self._schedule(self.answer_at, self.answer_at)
        self.models = [Batched(self._untrained())]
        offsets = np.array([self._offset(end) for end in self.train_at])
        lasts = [np.minimum(r.cues[:, None] + offsets, r.signal.shape[1] - 1).ravel() for r in runs]
        sample = self._train(self.models[0], runs, lasts, np.repeat(all_labels(runs), len(offsets)))
        if self.task.feedback and can_learn(self.models[0].model):
            if self.domains:
                raise ValueError("partial_fit cannot be told a test trial's domain. Drop domains")
            told_after = max(self._offset(self.task.window[1]), 0)  # never before the cue
            self._lags = told_after - offsets
            self._trial = Past(self.length + int(self._lags.max()))
        if not self._is_sliding:
            self._least_filled = 0  # every trial gets its answer
            if are_flashes and self.fast:
                self._asks_together = may_ask_together(self.models[0], self._ask, sample)
            return
        self._note_habit(sample)
        self._least_filled = min(self.length, int(np.concatenate(lasts).min()) + 1)
        end = round(self.task.window[1] * self.task.sfreq)
        last_step = end - end % self._step
        earliest_cue = np.concatenate([run.cues for run in runs]).min()
        self._clocks = [Clock(self._step)]
        # A short trial may end between two steps, before it has had any answer.
        if end > 0 and (not last_step or earliest_cue + last_step < self._least_filled):
            self._clocks.append(Clock(end))

    def _untrained(self) -> Model:
        if not self.epochs:
            return own_copy(self._given)
        first = self._offset(self.train_at[-1]) - (self.length - 1) // self.decimate * self.decimate
        sfreq = self.task.sfreq
        return OnEpochs(self._given, self.task, sfreq / self.decimate, first / sfreq)

    def _fit_events(self, runs: list[Run]) -> None:
        lengths = [run.signal.shape[1] for run in runs]
        positions = np.concatenate([np.arange(n) for n in lengths])
        run_of = np.repeat(np.arange(len(runs)), lengths)
        targets = np.concatenate([run.targets for run in runs])
        full = positions >= self.length - 1
        for model, name, target in zip(self.models, self.task.outputs, targets.T, strict=True):
            if len(np.unique(target[full])) < 2:
                raise Skip(f"the training runs have no windows both with and without {name}")
            chosen = np.union1d(
                _spread(full & target, EVENT_WINDOWS), _spread(full & ~target, EVENT_WINDOWS)
            )
            lasts = [positions[chosen[run_of[chosen] == i]] for i in range(len(runs))]
            sample = self._train(model, runs, lasts, target[chosen].astype(int))
        self._note_habit(sample)

    def _train(
        self, model: Batched, runs: list[Run], lasts: Sequence[IntArray], labels: IntArray
    ) -> Windows:
        """`lasts` gives, for each run, the last sample of each window. Returns a few windows."""
        examples, live, sample = self._examples(model, runs, lasts)
        labels, whose = labels[np.concatenate(live)], origins(runs, [sum(kept) for kept in live])
        self._classes = np.unique(labels)
        if self.domains:
            labels = with_domains(labels, whose, self.domains)
        try:
            model.fit(examples, labels, **wanted_by(model.model, whose))
        except Exception as error:
            if advice := mistakes.advice_on(error, (len(labels), *sample.array().shape[1:])):
                error.add_note(advice)
            raise
        warn_of_failed_points(model.model)
        if self.domains:
            check_decoded(model.model)
        if self.fast:
            model.swap_fitted_steps(sample)
        return sample

    def _examples(
        self, model: Batched, runs: list[Run], lasts: Sequence[IntArray]
    ) -> tuple[FloatArray, list[BoolArray], Windows]:
        """What the model trains on, which windows of each run it holds, and a few windows."""
        reduced, live, sample = [], [], None
        for run, last in zip(runs, lasts, strict=True):
            padded = Past(self.length - 1).extend(self.filter.whole(run.signal))
            live.append(self._live(padded, last))
            if not live[-1].any():
                continue
            if sample is None:
                sample = self._sample(padded, last[_spread(live[-1], SAMPLE_WINDOWS)])
                if self.fast:
                    model.swap_covariances(sample)
            reduced.append(model.reduce(self._windows(padded, last[live[-1]])))
        if sample is None:
            raise Skip("every channel is flat in the training windows")
        return np.concatenate(reduced), live, sample

    def _sample(self, padded: FloatArray, lasts: IntArray) -> Windows:
        """These training windows, and some that slide up to the last, as they do in `predict`."""
        sliding = lasts[-1] - self._step * np.arange(SAMPLE_WINDOWS)
        sliding = sliding[sliding >= self.length - 1]
        if len(sliding):
            lasts = np.union1d(lasts, sliding[self._live(padded, sliding)])
        return self._windows(padded, lasts)

    def _note_habit(self, sample: Windows) -> None:
        habit = find_habit(self.models[-1], self._ask, sample)
        self.depends_on_batch = habit == "uses its batch"
        if habit == "varies":
            warning = "the model gave other answers when it was asked again about the same windows"
            warnings.warn(warning, Adjusted, stacklevel=4)
        elif habit == "adapts" and self.task.kind == "cued":
            warning = (
                "the model changes as it predicts, and it is asked every "
                f"{self._step / self.task.sfreq:.2g} s. If it should adapt once a trial, give "
                "Windowed answer_at"
            )
            warnings.warn(warning, Adjusted, stacklevel=4)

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
        """Forget the last run's signal. What the model has adapted to stays."""
        for part in (self.filter, self._past, self._hold):
            part.reset()
        for clock in self._clocks:
            clock.reset()
        if self._trial:
            self._trial.reset()

    def predict(self, signal: FloatArray, cues: IntArray) -> FloatArray:
        """Scores, shape (n, n_outputs), for the next `signal`, shape (n_channels, n)."""
        ticks = np.unique(np.concatenate([c.ticks(signal.shape[1], cues) for c in self._clocks]))
        ticks = ticks[self._past.seen + ticks + 1 >= self._least_filled]
        filtered = self.filter(signal)
        padded = self._past.extend(filtered)
        if self._trial:
            self._recent = self._trial.extend(filtered)[:, -self._trial.length :]
        answers = np.zeros((len(ticks), len(self.task.outputs)))
        if len(ticks):
            live = np.flatnonzero(self._live(padded, ticks))
            size = self._batch_size(len(padded))
            for first in range(0, len(live), size):
                batch = live[first : first + size]
                windows = self._windows(padded, ticks[batch])
                answers[batch] = np.hstack([self._ask(model, windows) for model in self.models])
        return self._hold(answers, ticks, signal.shape[1])

    def feedback(self, label: int) -> None:
        """Give `partial_fit` the `train_at` windows of the trial that ended with the last sample.

        In a pipeline or a search, only the last step learns. Without `task.feedback` nothing does.
        """
        if not self._trial or label not in self._classes:
            return
        ticks = self._lags.max() - self._lags
        ticks = ticks[self._live(self._recent, ticks)]
        if len(ticks):
            model = self.models[0]
            examples = model.reduce(self._windows(self._recent, ticks))
            partial_fit(model.model, examples, np.full(len(ticks), label))

    def _batch_size(self, n_rows: int) -> int:
        if not self._asks_together:
            return 1
        return max(1, BATCH_VALUES // (n_rows * max(self.length, n_rows)))

    def _ask(self, model: Batched, windows: Windows) -> FloatArray:
        """Returns (n_windows, n_outputs), or on an event track (n_windows, 1)."""
        outputs = self.task.outputs
        if self.task.kind != "cued":
            return model.event_scores(windows, class_names(2) if self.domains else ())[:, None]
        if not self.domains:
            return model.scores(windows, len(outputs), outputs)
        scores = model.scores(windows, len(self._classes), class_names(len(self._classes)))
        return with_unseen_classes(scores, self._classes, len(outputs))

    def explain(self) -> list[Insight]:
        """The patterns of MNE's or pyRiemann's CSP, if the pipeline has one on the channels.

        A model's own `explain` comes first.
        """
        if self.task.kind == "cued" and hasattr(self.model, "explain"):
            return self.model.explain()
        for _, step in getattr(self.model, "steps", ()):
            patterns = getattr(step, "patterns_", np.zeros((0, 0)))
            if self.task.kind == "cued" and patterns.shape[1:] == (len(self.task.ch_names),):
                used = patterns[: getattr(step, "n_components", None)]
                maps = {f"component {i + 1}": relative(row) for i, row in enumerate(used)}
                return [scalp("Spatial patterns", maps, signed=True)]
        return []


def _spread(mask: BoolArray, most: int) -> IntArray:
    """Up to `most` of the true positions, evenly spaced."""
    found = np.flatnonzero(mask)
    return found[np.linspace(0, len(found) - 1, min(most, len(found))).astype(int)]
