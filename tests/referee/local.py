"""The referee with its decoder in this process: a verdict at a fraction of the sandbox's cost."""

from contextlib import contextmanager

import numpy as np

from bci_bench.data.recording import Recording, Subject
from bci_bench.data.splits import make_splits
from bci_bench.referee.audit import Audit, Procedure
from bci_bench.referee.player import Player
from bci_bench.sandbox.local import LocalHost


class WatchedHost(LocalHost):
    """`passes` has each copy's chunk ends, run by run."""

    def __init__(self, build, task):
        super().__init__(build, task)
        self.passes, self.n_restarts = [], 0

    @contextmanager
    def decoder(self):
        self.passes.append(runs := [])

        def noted(signal, cues, starts_run, doing):
            if starts_run:
                runs.append([0])
            runs[-1].append(runs[-1][-1] + signal.shape[1])
            return predict(signal, cues, starts_run, doing)

        with super().decoder() as decoder:
            predict, decoder.predict, decoder.restart_clock = decoder.predict, noted, self.restarted
            yield decoder

    def restarted(self):
        self.n_restarts += 1


def audit_here(track, subject, build, seed=0, listener=None, **procedure):
    """The outcome, and the host."""
    subject = subject.without_eog()
    host, splits = WatchedHost(build, subject.task(track)), make_splits(track, subject)
    return Audit(Player(host), track, splits, seed, Procedure(**procedure), listener).run(), host


def audits_of_one_fit(track, subject, build, seeds):
    player, splits = Player(LocalHost(build, subject.task(track))), make_splits(track, subject)
    return [Audit(player, track, splits, seed, Procedure()).run() for seed in seeds]


def verdict_here(*arguments, **options):
    return audit_here(*arguments, **options)[0].verdict


def tiny_subject(n_trials=20, sessions="12", name="1", labels=None, seed=0):
    """One channel at 25 Hz, a trial every 6 s. From 1 to 3 s it is -1 or 1 by class, in noise."""
    rng, runs = np.random.default_rng(seed), []
    for session in sessions:
        order = rng.permutation(np.arange(n_trials) % 2) if labels is None else labels
        cues, signal = 50 + 150 * np.arange(n_trials), rng.normal(0, 1, (1, 150 * n_trials + 50))
        signal[0, cues[:, None] + np.arange(25, 75)] += 2 * order[:, None] - 1
        trials = cues, order, np.zeros(n_trials, bool), np.arange(n_trials)
        runs.append(Recording(session, "1", signal.astype("f4"), *trials))
    return Subject(name, 25, ("Cz",), ("eeg",), tuple(runs))


class Sign:
    """Guesses by each sample's sign. Subclasses change `score`, and know where they are."""

    def __init__(self, task):
        self.task = task

    def fit(self, runs):
        self.order, self.n_cues = np.concatenate([run.labels for run in runs]), 0

    def start_run(self):
        self.elapsed = 0

    def predict(self, signal, cues):
        score = self.score(signal[0], cues)
        self.elapsed, self.n_cues = self.elapsed + len(score), self.n_cues + len(cues)
        return np.column_stack([-score, score])

    def score(self, x, cues):
        return x
