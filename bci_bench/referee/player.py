"""Fitting a submission once, and playing runs to fresh copies of what it fitted."""

import time
from bisect import bisect_left
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from bci_bench.data.recording import Recording
from bci_bench.protocol import FloatArray, IntArray, Run, Task
from bci_bench.referee.compare import Yardstick
from bci_bench.referee.cuts import LONG_SECONDS, even_cuts
from bci_bench.referee.explanations import checked_insights
from bci_bench.referee.feedback import labels_by_chunk_end
from bci_bench.sandbox.failure import Failure
from bci_bench.sandbox.host import FitNotes, Host, HostedDecoder
from bci_bench.splits.split import Fold

REHEARSAL_SECONDS = 60

_CutRuns = tuple[Sequence[Recording], Sequence[IntArray]]
_FirstPass = tuple[Sequence[Recording], Sequence[Recording], Sequence[IntArray], "Played"]


@dataclass(frozen=True, eq=False)
class Fitted:
    """`state` is opaque: the referee only hands it to the next copy.

    It is None if the decoder was not copied, and each pass then fits again on `train`.
    """

    train: Sequence[Recording]
    state: object
    seconds: float
    insights: list[dict[str, Any]]
    notes: FitNotes


@dataclass(frozen=True, eq=False)
class Played:
    """For each run, (n_samples, n_outputs) answers; and the seconds that each chunk took."""

    answers: list[FloatArray]
    seconds: list[float]


class Player:
    """One submission on one subject, or on several new subjects if it `is_shared`.

    `on_chunk` hears of each chunk's number of samples. `place` is that of the last `FitNotes`.
    If it `keeps_first_pass`, that has the first fit's training runs, test runs, cuts and answers.
    """

    def __init__(self, host: Host, is_shared: bool = False) -> None:
        self.host, self.task, self.log, self.is_shared = host, host.task, host.log, is_shared
        self.on_chunk: Callable[[int], None] = lambda n_samples: None
        self.trains_on_test_signal = False
        self.has_sent_test_signal = False
        self.place = ""
        self.keeps_first_pass = False
        self.first_pass: _FirstPass | None = None
        self._first_train: Sequence[Recording] | None = None
        self._copies_well: bool | None = None  # found out on training signal, at the first fit
        self._last: tuple[Sequence[Recording], Fitted] | None = None

    def fit_and_play(self, fold: Fold, cuts: Sequence[IntArray]) -> tuple[Fitted, Played]:
        """One fit and one pass by the same decoder, which is neither copied nor explained."""
        return self.fit_and_play_on((*fold.others, *fold.train), fold.test, cuts)

    def fit_and_play_on(
        self, train: Sequence[Recording], test: Sequence[Recording], cuts: Sequence[IntArray]
    ) -> tuple[Fitted, Played]:
        with self.host.decoder() as decoder:
            seconds, notes = self._train(decoder, train)
            decoder.restart_clock()
            return Fitted(train, None, seconds, [], notes), self._test(decoder, test, cuts)

    def fit_once(
        self, fold: Fold, explain: bool, cuts: Sequence[IntArray]
    ) -> tuple[Fitted, Played | None]:
        """The fold's fit, and its test runs played in `cuts` if the fitting process could do that.

        Session pairs that train on the same day follow one another and share a fit, as do new
        subjects that are held out together.
        """
        played = None
        if not self._last or self._last[0] is not fold.train:
            fitted, played = self._fit((*fold.others, *fold.train), explain, (fold.test, cuts))
            self._last = fold.train, fitted
        return self._last[1], played

    def fit(self, train: Sequence[Recording]) -> Fitted:
        return self._fit(train, explain=False, test=None)[0]

    def _fit(
        self, train: Sequence[Recording], explain: bool, test: _CutRuns | None
    ) -> tuple[Fitted, Played | None]:
        original = played = None
        self._first_train = self._first_train or train
        with self.host.decoder() as decoder:
            seconds, notes = self._train(decoder, train)
            state, explained = decoder.save(explain)
            if state is not None and self._copies_well is None:
                rehearsal = self._rehearsal(train)
                original = _unless_it_fails(lambda: self._stream(decoder, *rehearsal))
            elif test and not explain:
                # It is as fit left it, and its state is out of its hands: that saves a process.
                decoder.restart_clock()
                played = self._test(decoder, *test)
        insights, complaints = checked_insights(explained, len(self.task.ch_names))
        fitted = Fitted(train, state, seconds, insights, notes)
        if original:
            # State may lie where pickling does not reach: in a cache, a library, shared memory.
            copy = _unless_it_fails(lambda: self._rehearse(fitted))
            self._copies_well = copy is not None and are_alike(original, copy)
        if state is None or self._copies_well is False:
            complaints.append("The fitted decoder cannot be copied, so each pass fits it again.")
        self.log.add("".join(f"{complaint}\n" for complaint in complaints).encode())
        return fitted if self._copies_well else replace(fitted, state=None), played

    def play(self, fitted: Fitted, runs: Sequence[Recording], cuts: Sequence[IntArray]) -> Played:
        """One pass. `cuts` are each run's chunk ends. A chunk waits for the answer to the last."""
        with self._copy_of(fitted) as decoder:
            played = self._test(decoder, runs, cuts)
        if self.keeps_first_pass and not self.first_pass and fitted.train is self._first_train:
            self.first_pass = fitted.train, runs, cuts, played
        return played

    def habits(self, fitted: Fitted) -> list[str]:
        """What it uses on training signal that could explain a failure."""
        with suppress(Failure), self._copy_of(fitted) as decoder:
            decoder.watch()
            self._stream(decoder, *self._rehearsal(fitted.train))
            return decoder.habits()
        return []

    def _rehearse(self, fitted: Fitted) -> Played:
        with self._copy_of(fitted) as decoder:
            return self._stream(decoder, *self._rehearsal(fitted.train))

    def _rehearsal(self, train: Sequence[Recording]) -> _CutRuns:
        runs = opening(train, round(REHEARSAL_SECONDS * self.task.sfreq))
        return runs, even_cuts(runs, round(LONG_SECONDS * self.task.sfreq))

    def _test(
        self, decoder: HostedDecoder, runs: Sequence[Recording], cuts: Sequence[IntArray]
    ) -> Played:
        self.has_sent_test_signal = True
        return self._stream(decoder, runs, cuts)

    def _stream(
        self, decoder: HostedDecoder, runs: Sequence[Recording], cuts: Sequence[IntArray]
    ) -> Played:
        answers, seconds = [], []
        for run, ends in zip(runs, cuts, strict=True):
            answers.append(np.empty((ends[-1], len(self.task.outputs))))
            cues, start, place = run.cues.tolist(), 0, run.place
            told = labels_by_chunk_end(self.task, cues, run.labels)
            for stop in sorted({*ends.tolist(), *(end for end in told if end <= ends[-1])}):
                doing = f"in predict at {(run.offset + start) / self.task.sfreq:.2f} s of {place}"
                offsets = [
                    cue - start for cue in cues[bisect_left(cues, start) : bisect_left(cues, stop)]
                ]
                began = time.perf_counter()
                answer = decoder.predict(run.signal[:, start:stop], offsets, start == 0, doing)
                seconds.append(time.perf_counter() - began)
                answers[-1][start:stop] = answer
                for label in told.get(stop, ()):
                    began = time.perf_counter()
                    decoder.feedback(
                        label,
                        f"in feedback at {(run.offset + stop) / self.task.sfreq:.2f} s of {place}",
                    )
                    seconds[-1] += time.perf_counter() - began
                self.on_chunk(stop - start)
                start = stop
        return Played(answers, seconds)

    @contextmanager
    def _copy_of(self, fitted: Fitted) -> Iterator[HostedDecoder]:
        with self.host.decoder() as decoder:
            if fitted.state is not None:
                decoder.restore(fitted.state)
            else:
                self._train(decoder, fitted.train)
            yield decoder

    def _train(self, decoder: HostedDecoder, train: Sequence[Recording]) -> tuple[float, FitNotes]:
        if self.trains_on_test_signal:
            self.has_sent_test_signal = True
        decoder.receive(as_run(run, self.task) for run in train)
        began = time.perf_counter()
        notes = decoder.fit()
        self.place = notes.place
        return time.perf_counter() - began, notes


def as_run(run: Recording, task: Task) -> Run:
    """What `fit` may know of a training run."""
    whose = run.subject or task.subject
    return Run(run.signal, run.session, run.cues, run.labels, run.artifacts, run.targets, whose)


def opening(runs: Sequence[Recording], n_samples: int) -> list[Recording]:
    """The first so many samples, of as many runs as that takes."""
    pieces = []
    for run in runs:
        if n_samples > 0:
            pieces.append(run.piece(0, min(n_samples, run.n_samples), range(1)))
            n_samples -= run.n_samples
    return pieces


def _unless_it_fails(play: Callable[[], Played]) -> Played | None:
    """A failure in rehearsal is no verdict, unless it would only take as long again."""
    try:
        return play()
    except Failure as failure:
        if failure.status == "timed_out":
            raise
        return None


def are_alike(first: Played, second: Played) -> bool:
    differ = Yardstick(first.answers).values_differ
    return not differ(np.concatenate(first.answers), np.concatenate(second.answers)).any()
