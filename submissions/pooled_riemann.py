"""Band covariances through the trial, learnt from other subjects and from the subject's own runs.

Every session is recentred on its own mean, and the test day on a running one, so that all can be
pooled. The others together count as a fixed number of trials: they decide while the subject has
few labels or none, and give way as it has more. They are also seen in a mirror, which keeps what
left and right have in common in all heads and drops the quirks of each. Test trials of left against
right join the pool under the decoder's own guesses. If the subject has labels, `adaptive_riemann`
on those alone gives a second opinion.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import groupby

import numpy as np

from bci_bench.blocks.adaptive import Rhythms, View, Waveform
from bci_bench.blocks.cue_locked import BANDS, AdaptiveRiemann, CueLocked, instants
from bci_bench.blocks.filters import Band
from bci_bench.blocks.insights import curve, relative
from bci_bench.blocks.mirror import mirror_image
from bci_bench.blocks.pooled import Pieces, PooledRidge, common_components
from bci_bench.blocks.spatial import Spatial
from bci_bench.blocks.stream import Chain
from bci_bench.blocks.trials import all_labels, require_separate_trials
from bci_bench.protocol import Decoder, FloatArray, Insight, IntArray, Run, Skip, Task

KINDS = ("cued",)
PARADIGMS = ("imagery",)
TUNED_ON = (
    # PhysioNet's imagery runs shaped the design.
    "physionet-mi",
    "physionet-mi-auroc",
    "physionet-mi-decision",
    "physionet-mi-new-subjects",
    "PhysionetMI",
    "moabb-physionetmi-all",
    "moabb-physionetmi-left-right",
    "moabb-physionetmi-right-feet",
    # So did days 1-3 of 2b, which these tracks test on.
    "bciciv-2b-decision",
    "bciciv-2b-sessions",
    "bciciv-2b-within",
    "bciciv-2b-trials-decision",
    "bciciv-2b-trials-sessions",
    "moabb-bnci2014-004-left-right",
    # It was made knowing how an earlier design had scored on days 4-5.
    "bciciv-2b",
    "bciciv-2b-new-subjects",
    "bciciv-2b-trials",
    "bciciv-2b-trials-new-subjects",
    "BNCI2014_004",
    # It was rewritten after its first version had been scored on these.
    "bcicii-ia",
    "bcicii-iii",
    "graz-sample",
)
OTHER_SUBJECTS = True
FIRST_GUESSES = 16  # it learns again after so many test trials, and whenever they have doubled


def build(
    task: Task,
    others: float = 120,  # how many of the subject's own trials all the others count as
    guesses: float = 1,  # and each test trial, under the decoder's own guess
    recency: float = 0.5,  # a training session's weight, against the one after it
    mirror: bool = True,
    second_opinion: float = 1,  # its weight, against the pool's
    slow: Band | None = (0.3, 4),  # the second opinion's slow view
    memory: float | None = 80,  # trials in the running reference; None: no adapting
    bands: Sequence[Band] = BANDS,
    components: int = 16,  # most spatial components
    onset: float = 0.5,  # seconds after the cue from which the rhythms count
    smoothness: float = 1.5,  # seconds over which the weights may change
    shrinkage: float = 0.2,
    penalty: float = 2.0,
    step: float = 0.2,  # seconds in a piece, and between answers
) -> Decoder:
    ends = instants(task, step)
    pool = Pool(
        task,
        Pieces(task.sfreq, bands, ends, memory=memory, shrinkage=shrinkage),
        PooledRidge(len(task.outputs), ends / task.sfreq, onset, smoothness, penalty),
        Weights(others, guesses, recency),
        (float(np.min(bands)), float(np.max(bands))),
        components,
        mirror,
    )
    if not second_opinion:
        return pool
    views: dict[str, View] = {
        "rhythms": Rhythms(
            task.sfreq, bands, ends, memory=memory, onset=onset, span=None, shrinkage=0.05
        )
    }
    if slow:
        views["slow potentials"] = Waveform(task.sfreq, slow, ends, memory=memory)
    own = SecondOpinion(task, views, ends, recency, penalties=(1, 3, 10))
    return PooledRiemann(pool, own, second_opinion)


@dataclass(frozen=True)
class Weights:
    others: float
    guesses: float
    recency: float


class Pool(CueLocked):
    """One classifier on everybody's trials."""

    def __init__(
        self,
        task: Task,
        view: Pieces,
        model: PooledRidge,
        weights: Weights,
        band: Band,
        components: int,
        mirror: bool,
    ) -> None:
        super().__init__(task, [view], [model], view.ends, Chain())
        self.view, self.model, self.weights = view, model, weights
        self.band, self.components = band, components
        self.image = mirror_image(task) if mirror else None
        # Unless a mirror swaps all classes, guesses drift towards telling loud trials from quiet.
        swaps_all = self.image and all(self.image[1] != np.arange(len(task.outputs)))
        self._learns_from_guesses = bool(weights.guesses and swaps_all)
        self._guessed: list[FloatArray] = []
        self._n_learnt = 0

    def is_own(self, run: Run) -> bool:
        return run.subject in ("", self.task.subject)

    def _sessions(self, runs: list[Run]) -> list[tuple[list[Run], float]]:
        """Each session's runs and the weight of one of its trials. The subject's own come last."""
        own: list[tuple[list[Run], float]] = []
        theirs = []
        for _, subject_runs in groupby(runs, lambda run: run.subject):
            days = [list(day) for _, day in groupby(subject_runs, lambda run: run.session)]
            weights = self.weights.recency ** np.arange(len(days))[::-1]
            if self.is_own(days[0][0]):
                own += zip(days, weights, strict=True)
            else:  # each other subject counts alike
                sizes = [sum(len(run.cues) for run in day) for day in days]
                theirs.append((days, weights / (weights @ sizes)))
        return [
            (day, weight * self.weights.others / len(theirs))
            for days, weights in theirs
            for day, weight in zip(days, weights, strict=True)
        ] + own

    def fit(self, runs: list[Run]) -> None:
        runs = [run for run in runs if len(run.cues) and (self.weights.others or self.is_own(run))]
        if not runs:
            raise Skip("with others=0 it has no trial to learn from")
        all_labels(runs)
        require_separate_trials(self.task, runs)
        opposite = self.image[0] if self.image else np.arange(len(self.task.ch_names))
        axes, signs = common_components(
            runs, self.task.sfreq, self.band, self.ends[-1], self.components, opposite
        )
        self.spatial = Spatial(axes)
        self._mirror = (self.view.mirror_signs(signs), self.image[1]) if self.image else None
        for day, weight in self._sessions(runs):
            own = self.is_own(day[0])
            # The last session starts the test day's reference. Another head's soon gives way.
            features = self.view.session(day, self.spatial, trust=4 if own else 0.25)
            labels = np.concatenate([run.labels for run in day])
            self.model.add(features, labels, weight, None if own else self._mirror)
        self.model.solve()
        self.start_run()

    def _end_trial(self) -> None:
        if self._learns_from_guesses:
            self._guessed.append(self.view.features(self.trials[0], slice(None)))
        super()._end_trial()
        if len(self._guessed) == max(FIRST_GUESSES, self._n_learnt):
            last = [self.model.scores(trial, slice(-1, None))[0] for trial in self._guessed]
            guesses = np.argmax(last, axis=1)
            self.model.add(np.array(self._guessed), guesses, self.weights.guesses, self._mirror)
            self.model.solve()
            self._guessed, self._n_learnt = [], self._n_learnt + len(last)

    def explain(self) -> list[Insight]:
        last = self.model.coefficients[-1]
        by_band = last.reshape(*last.shape[:2], len(self.view.bank.blocks), -1)
        sizes = relative(np.sqrt(np.sum(by_band**2, axis=(0, 3)))).T
        lines = {f"{hz:g} Hz": s for hz, s in zip(self.view.bank.frequencies, sizes, strict=True)}
        title, times = "Weight of each band through the trial", self.ends / self.task.sfreq
        return [curve(title, times, "Time from the cue (s)", "Weight (relative)", lines)]


class SecondOpinion(AdaptiveRiemann):
    """Its scores are averaged over the last two thirds of the trial so far, which steadies them."""

    def _scores(self, due: IntArray) -> FloatArray:
        if len(due) and due[0] == 0:
            self._so_far = np.zeros((len(self.ends), len(self.task.outputs)))
        scores = super()._scores(due)
        # From log odds to the pool's unit: the share of the way to certainty.
        correlation = np.max([model.correlation for model in self.models], axis=0).clip(0, 0.99)
        for row, step in enumerate(due):
            self._so_far[step] = scores[row] * (1 - correlation[step] ** 2)
            scores[row] = self._so_far[step // 3 : step + 1].mean(axis=0)
        return scores


class PooledRiemann:
    """The pool's scores, plus the second opinion's if the subject has labels of every class."""

    def __init__(self, pool: Pool, own: SecondOpinion, weight: float) -> None:
        self.pool, self.own, self.weight = pool, own, weight
        self._voices: list[tuple[CueLocked, float]] = []

    def fit(self, runs: list[Run]) -> None:
        self.pool.fit(runs)
        self._voices = [(self.pool, 1.0)]
        own = [run for run in runs if self.pool.is_own(run)]
        if len({label for run in own for label in run.labels}) == len(self.pool.task.outputs):
            self.own.spatial = self.pool.spatial
            self.own.fit(own)
            self._voices.append((self.own, self.weight))

    def start_run(self) -> None:
        for voice, _ in self._voices:
            voice.start_run()

    def predict(self, signal: FloatArray, cues: IntArray) -> FloatArray:
        return np.sum([weight * voice.predict(signal, cues) for voice, weight in self._voices], 0)

    def explain(self) -> list[Insight]:
        return self.pool.explain() + (self.own.explain() if len(self._voices) > 1 else [])
