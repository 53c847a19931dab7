"""The adapter that turns any decoder's scores into commands."""

from typing import Any

import numpy as np

from bci_bench.blocks.commands.held_out import answers_of, held_out_answers, tell
from bci_bench.blocks.commands.learning import learn_rule
from bci_bench.blocks.commands.rules import Grid, Rule, Trigger, evidence_of
from bci_bench.blocks.commands.worth import NONE
from bci_bench.blocks.estimator import own_copy
from bci_bench.blocks.stream import Clock
from bci_bench.blocks.trials import require_separate_trials
from bci_bench.protocol import Decoder, FloatArray, Insight, IntArray, Run, Skip, Task


class Commit:
    """A decoder that gives a command once another decoder has been sure for long enough.

    A command is a score of 1 at one of the track's readings. All other scores are 0. A trial
    gets at most one. On an event track, one unbroken lead gives one, after any refractory period.
    A setting left at None is learnt in `fit`, for the best `command_rate` or `command_f1` on
    held-out training data. The submission must declare ``COMMANDS = True``.

    Parameters
    ----------
    decoder : Decoder
        Not yet fitted. Its scores may have any scale. A row of zeros counts as no answer.
    task : Task
        What `build` was given.
    threshold : float or None
        What the best score's lead over the second must exceed. On an event track, the score itself.
    dwell : float or None
        For how many seconds the same output must stay above the threshold. With 0, one reading.
    earliest : float or None
        No command comes sooner, in seconds from the cue. For cued tracks only.
    latest : float or None
        From this time on, any lead is a command. With infinity, a trial may go without one.
        For cued tracks only.
    folds : int
        So many copies of the decoder each answer a contiguous part of the training data.

    Attributes
    ----------
    decoder : Decoder
        After `fit`: a copy, trained on all the runs.
    settings : dict
        After `fit`: the threshold and the times in use, as keywords of `Commit`.
    held_out_score : float or None
        What they scored, if any was learnt. It is the best of many, and so too high.

    Examples
    --------
    >>> Commit(Windowed(task, model, length=1.0), task)
    >>> Commit(decoder, task, threshold=0, dwell=0, latest=math.inf)  # one learnt stopping time
    """

    def __init__(
        self,
        decoder: Decoder,
        task: Task,
        threshold: float | None = None,
        dwell: float | None = None,
        earliest: float | None = None,
        latest: float | None = None,
        folds: int = 3,
    ) -> None:
        if not isinstance(task, Task) or not hasattr(decoder, "start_run"):
            raise TypeError(
                "write Commit(decoder, task). A model on cut trials becomes a decoder in "
                "Windowed(task, model)"
            )
        if task.step is None:
            raise Skip("Commit is for tracks of commands. Declare COMMANDS = True")
        if not isinstance(folds, int | np.integer) or folds < 2:
            raise ValueError(f"folds is a whole number from 2, not {folds!r}")
        self.task, self.folds, self._grid = task, folds, Grid.of(task)
        if task.kind == "cued" and self._grid.n_readings < 1:
            raise Skip("these trials are over before their first reading")
        self._given = self.decoder = decoder
        self._fixed = self._in_readings(threshold, dwell, earliest, latest)
        self._clock = Clock(self._grid.every)
        self.held_out_score: float | None = None

    def _in_readings(
        self,
        threshold: float | None,
        dwell: float | None,
        earliest: float | None,
        latest: float | None,
    ) -> dict[str, Any]:
        """Those that are given, as fields of a `Rule`."""
        grid, is_cued = self._grid, self.task.kind == "cued"
        if not is_cued and (earliest, latest) != (None, None):
            raise ValueError("earliest and latest count from a cue, and an event track has none")
        if threshold is not None and np.isnan(threshold):
            raise ValueError("threshold must be a number, or None to learn it")
        fixed = {} if threshold is None else {"threshold": threshold}
        longest = grid.n_readings * grid.seconds if is_cued else 60
        for name, seconds in {"dwell": dwell, "earliest": earliest, "latest": latest}.items():
            if name == "latest" and seconds == np.inf:
                fixed[name] = np.inf
            elif seconds is not None:
                if not 0 <= seconds <= longest + 1e-9:
                    raise ValueError(f"{name} is in seconds, from 0 to {longest:g}, not {seconds}")
                # The first reading is number 0, and lies one step after the cue.
                fixed[name] = max(0, grid.readings_in(seconds) - (name != "dwell"))
        return fixed

    def fit(self, runs: list[Run]) -> None:
        """Learn the settings that were not given, and then train the decoder on all the runs."""
        require_separate_trials(self.task, runs)
        n_settings = 4 if self.task.kind == "cued" else 2
        if len(self._fixed) == n_settings:
            self._rule = Rule(**self._fixed)
        else:
            answers = held_out_answers(self._given, self.task, runs, self.folds)
            self._rule, self.held_out_score = learn_rule(self.task, answers, self._fixed)
        rule, step = self._rule, self._grid.seconds
        self.settings = {"threshold": rule.threshold, "dwell": rule.dwell * step}
        if self.task.kind == "cued":
            self.settings["earliest"] = (rule.earliest + 1) * step
            self.settings["latest"] = (max(rule.latest, rule.earliest) + 1) * step
        self.decoder = own_copy(self._given)
        self.decoder.fit(runs)
        self._forget()

    def start_run(self) -> None:
        """Start the decoder's run, and forget any lead and any refractory period."""
        self.decoder.start_run()
        self._forget()

    def _forget(self) -> None:
        self._clock.reset()
        self._trigger = Trigger(self._rule, self._grid.rest)
        self._readings_left = 0.0 if self.task.kind == "cued" else np.inf

    def predict(self, signal: FloatArray, cues: IntArray) -> FloatArray:
        """Commands, shape (n, n_outputs), for the next `signal`, shape (n_channels, n)."""
        scores = answers_of(self.decoder, self.task, signal, cues.copy())
        commands = np.zeros_like(scores)
        ticks = self._clock.ticks(len(scores), cues)
        leaders, sureness = evidence_of(scores[ticks], self.task.kind)
        by_trial = np.split(np.arange(len(ticks)), np.searchsorted(ticks, cues))
        for trial, readings in enumerate(by_trial):
            if trial:  # what led before the cue was about the last trial
                self._trigger = Trigger(self._rule, rest=np.inf)
                self._readings_left = self._grid.n_readings
            for reading in readings[: int(min(len(readings), self._readings_left))]:
                self._readings_left -= 1
                output = self._trigger(leaders[reading], sureness[reading])
                if output != NONE:
                    commands[ticks[reading], output] = 1
        return commands

    def feedback(self, label: int) -> None:
        """Hand the label on, if the decoder takes it."""
        tell(self.decoder, label)

    def explain(self) -> list[Insight]:
        """The decoder's own figures."""
        return self.decoder.explain() if hasattr(self.decoder, "explain") else []
