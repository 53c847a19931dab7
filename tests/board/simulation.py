"""Boards of made-up answers whose truth is known, through the real sheets and the real board."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
from scipy.signal import lfilter

from bci_bench.board.ranking import make_board
from bci_bench.data.recording import Recording
from bci_bench.splits.split import Fold, Split, SplitKey
from bci_bench.ways.table import score_answers
from tests.report.factory import Factory
from tests.support import make_track

SFREQ = 10


def track_with(folder, kind="cued", window=None, **score):
    track = make_track(folder, kind=kind, window=window)
    return track.model_copy(update={"score": track.score.model_copy(update=score)})


def factory_of(folder, track, n_subjects=1):
    factory = Factory(Path(folder), "demo-cued", n_subjects)
    factory.track = track
    return factory


def cued_run(track, labels, numbers=None, session="2", run="1"):
    window, n_trials = track.score.offsets(SFREQ), len(labels)
    return Recording(
        session,
        run,
        np.zeros((1, n_trials * len(window))),
        cues=np.arange(n_trials) * len(window) - window.start,
        labels=np.asarray(labels),
        artifacts=np.zeros(n_trials, bool),
        trial_numbers=np.arange(n_trials) if numbers is None else numbers,
    )


def folded_sheet(track, scores, labels, folds=None, runs=None, train=()):
    """scores: (n_trials, n_times, n_classes). `folds` and `runs` give each trial's."""
    zeros = np.zeros(len(labels), int)
    folds, runs = zeros if folds is None else folds, zeros if runs is None else runs
    numbers, made, answers = np.arange(len(labels)) - runs.searchsorted(runs), [], []
    for fold in np.unique(folds):
        pieces = {
            str(run): (folds == fold) & (runs == run) for run in np.unique(runs[folds == fold])
        }
        test = [cued_run(track, labels[m], numbers[m], run=name) for name, m in pieces.items()]
        made.append(Fold(tuple(train), tuple(test)))
        answers += [np.concatenate(scores[members]) for members in pieces.values()]
    return score_answers(track, SFREQ, Split(SplitKey(len(made) > 1), tuple(made)), answers)


def smooth_noise(rng, shape, memory, axis=0):
    """Of variance 1, with this correlation between neighbours."""
    noise = np.moveaxis(rng.normal(size=shape), axis, 0)
    noise[1:] *= (1 - memory**2) ** 0.5
    return np.moveaxis(lfilter([1], [1, -memory], noise, axis=0), 0, axis)


def ordered_labels(rng, order, n_trials):
    if order == "shuffled":
        return rng.permutation(n_trials) % 2
    if order == "drawn":
        return rng.integers(2, size=n_trials)
    if order == "balanced":  # two of each class in every four
        return np.concatenate([rng.permutation(4) % 2 for _ in range(n_trials // 4)])
    if order == "paired":
        return np.concatenate([rng.permutation(2) for _ in range(n_trials // 2)])
    length = {"blocks of 4": 4, "4 blocks": n_trials // 4}[order]
    return (rng.permutation(n_trials // length) % 2).repeat(length)


@dataclass(frozen=True)
class Cued:
    """Rows of equal `skill`, which peaks in mid-trial over a share `width` of it.

    `memory` is the noise's from one time point to the next, and `drift` from trial to trial.
    """

    n_trials: int = 120
    n_times: int = 40
    skill: float = 0.0
    width: float = 0.3
    memory: float = 0.8
    order: str = "shuffled"
    drift: float = 0.0
    n_subjects: int = 1
    metric: str = "kappa"

    def board(self, folder, rng, n_rows):
        seconds, by_auroc = self.n_times / SFREQ, self.metric == "auroc"
        at = seconds / 2 if by_auroc else None
        track = track_with(folder, window=(0, seconds), metric=self.metric, at=at)
        factory = factory_of(folder, track, self.n_subjects)
        course = self.skill * np.exp(-(((np.linspace(0, 1, self.n_times) - 0.5) / self.width) ** 2))
        folds = np.arange(self.n_trials) * 3 // self.n_trials if by_auroc else None
        for subject in factory.subjects:
            labels = ordered_labels(rng, self.order, self.n_trials)
            for name in map(str, range(n_rows)):
                noise = smooth_noise(rng, (self.n_trials, self.n_times), self.memory, axis=1)
                if self.drift:
                    noise = noise / 2 + smooth_noise(rng, (self.n_trials, 1), self.drift)
                margins = noise + (2 * labels[:, None] - 1) * course
                sheet = folded_sheet(track, np.dstack([-margins, margins]), labels, folds)
                result = factory.result(name, subject, scored={"test": sheet.summary()})
                factory.results.setdefault(name, {})[subject] = result
        return make_board(factory.gathered())


@dataclass(frozen=True)
class Events:
    """Rows of equal `skill` at two events of half a second, each about `per_minute`."""

    seconds: int = 120
    per_minute: float = 10
    skill: float = 1.0
    n_subjects: int = 1

    def board(self, folder, rng, n_rows):
        track = track_with(folder, "events")
        factory = factory_of(folder, track, self.n_subjects)
        for subject in factory.subjects:
            slots = np.arange(2 * self.seconds) < self.per_minute * self.seconds / 60
            targets = np.column_stack([rng.permutation(slots).repeat(5) for _ in range(2)])
            run = Recording("2", "1", np.zeros((1, len(targets))), targets=targets)
            for name in map(str, range(n_rows)):
                scores = smooth_noise(rng, targets.shape, 0.8) + self.skill * targets
                summary = score_answers(track, SFREQ, [run], [scores]).summary()
                result = factory.result(name, subject, scored={"test": summary})
                factory.results.setdefault(name, {})[subject] = result
        return make_board(factory.gathered())


def rates(case, folder, n_boards, n_rows, seed=0):
    """Shares of all rows. The true score is their mean, and each could have any rank."""
    rng, rows = np.random.default_rng(seed), []
    for _ in range(n_boards):
        for standing in case.board(folder, rng, n_rows).standings:
            rows.append((standing, standing.holder))
    truth = getattr(case, "truth", None)
    truth = np.mean([standing.score for standing, _ in rows]) if truth is None else truth
    ending = rows[0][1].track.way.fair_ending

    def holds(metrics, pattern):
        return metrics[pattern.format("low")] <= truth <= metrics[pattern.format("high")]

    found = [
        {
            "score": standing.score,
            "interval": holds(row.headline, "trial_interval_{}"),
            "subject's interval": holds(row.summaries["1"].scores["test"], "interval_{}" + ending),
            "range": standing.could_be == (1, n_rows),
            "above chance": row.is_above_chance,
            "marked": "predictable order" in row.marks,
        }
        for standing, row in rows
    ]
    return {name: float(np.mean([row[name] for row in found])) for name in found[0]}
