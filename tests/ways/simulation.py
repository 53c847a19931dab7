"""Boards of commands, feedback and flashes whose rows are equally good. `skill` is 0 or about 1."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from bci_bench.board.ranking import make_board
from bci_bench.data.recording import Recording
from bci_bench.ways.table import score_answers
from tests.board.simulation import SFREQ, cued_run, factory_of, ordered_labels, smooth_noise
from tests.ways import scripted
from tests.ways.scripted import speller_subject, track_of


def board_of(folder, track, run, sfreq, answers):
    factory = factory_of(folder, track)
    for name, scores in enumerate(answers):
        summary = score_answers(track, sfreq, [run], [scores]).summary()
        factory.add(str(name), scored={"test": summary})
    return make_board(factory.gathered())


@dataclass(frozen=True)
class Stopping:
    """Evidence adds up over a trial of 3 s until it crosses a bound.

    Each trial leans to one side, and `drift` is how much the next one remembers of that.
    """

    order: str = "shuffled"
    skill: float = 0.0
    n_trials: int = 120
    drift: float = 0.0

    @property
    def truth(self):
        """A guesser's rate is never below 0, so its mean lies above the true 0."""
        return None if self.skill else 0.0

    def board(self, folder, rng, n_rows):
        track = track_of(Path(folder), "cued", "commands", window=(0, 3))
        labels = ordered_labels(rng, self.order, self.n_trials)

        def answers():
            drift = smooth_noise(rng, (self.n_trials, 1), self.drift) + self.skill * (
                2 * labels[:, None] - 1
            )
            evidence = (0.2 * drift + rng.normal(size=(self.n_trials, 30))).cumsum(axis=1).ravel()
            return np.column_stack([-evidence, evidence]) - 5

        rows = (answers() for _ in range(n_rows))
        return board_of(folder, track, cued_run(track, labels), SFREQ, rows)


@dataclass(frozen=True)
class SelfPaced:
    """Events of 2 s, 3 to 9 s apart, and scores whose noise is smooth over half a second."""

    order: str = "shuffled"
    skill: float = 0.0
    n_events: int = 60

    def board(self, folder, rng, n_rows):
        track = track_of(Path(folder), "events", "commands")
        starts = rng.integers(5 * SFREQ, 11 * SFREQ, self.n_events).cumsum()
        targets = np.zeros((starts[-1] + 3 * SFREQ, 2), bool)
        labels = ordered_labels(rng, self.order, self.n_events)
        targets[starts[:, None] + np.arange(2 * SFREQ), labels[:, None]] = True
        run = Recording("2", "1", np.zeros((1, len(targets))), targets=targets)
        shifted = 1.5 * self.skill * targets - 2.3
        rows = (smooth_noise(rng, targets.shape, 0.8) + shifted for _ in range(n_rows))
        return board_of(folder, track, run, SFREQ, rows)


@dataclass(frozen=True)
class Feedback:
    """The nearest of two class means of four drifting features. Each label moves its mean by 5%."""

    order: str = "shuffled"
    skill: float = 0.0
    n_trials: int = 120

    def board(self, folder, rng, n_rows):
        more = "feedback = true\nat = 0.2"
        track = track_of(Path(folder), "cued", "accuracy", more, window=(0, 0.2))
        labels, centres = (
            ordered_labels(rng, self.order, self.n_trials),
            np.array([[-0.35], [0.35]]),
        )

        def answers():
            features = (
                smooth_noise(rng, (self.n_trials, 4), 0.95) / 2 + self.skill * centres[labels]
            )
            features += rng.normal(size=features.shape)
            means, scores = self.skill * centres + rng.normal(0, 0.2, (2, 4)), []
            for trial, label in zip(features, labels, strict=True):
                scores.append(-((trial - means) ** 2).sum(axis=1))
                means[label] += 0.05 * (trial - means[label])
            return np.repeat(scores, 2, axis=0)

        rows = (answers() for _ in range(n_rows))
        return board_of(folder, track, cued_run(track, labels), SFREQ, rows)


@dataclass(frozen=True)
class Flashes:
    """Five flashes lie in one window, so their scores share noise, and a target's spills over."""

    skill: float = 0.0
    metric: str = "auroc"
    speller: bool = True

    def board(self, folder, rng, n_rows):
        track = track_of(Path(folder), "cued", self.metric, speller=self.speller, window=(0, 0.8))
        run = speller_subject(str(rng.integers(10**6)), n_letters=25).recordings[1]
        if not self.speller:
            run = replace(run, flashes=run.cues[:0], letters=run.cues[:0])

        def answers():
            margins = smooth_noise(rng, run.n_samples, 0.92)
            margins[run.cues[run.labels == 1, None] + np.arange(15, 24)] += 0.7 * self.skill
            return np.column_stack([0 * margins, margins])

        rows = (answers() for _ in range(n_rows))
        return board_of(folder, track, run, scripted.SFREQ, rows)
