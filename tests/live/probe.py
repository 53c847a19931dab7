"""A decoder whose answers show what it was given: C3, Cz and C4 at 100 Hz, of 10 microvolts."""

import numpy as np

CHANNELS, SFREQ = ("C3", "Cz", "C4"), 100.0
FATAL = 7777.0

PROBE = f'''"""The run's sum of C3; and C4, plus 1000 at a cue and 10,000 for each label."""
import numpy as np

class Probe:
    def fit(self, runs):
        self.n_trials, self.told = sum(len(run.cues) for run in runs), 0
    def start_run(self):
        self.total = 0.0
    def feedback(self, label):
        self.told += 1 + label
    def predict(self, signal, cues):
        if (signal[1] == {FATAL}).any():
            self.told = np.nan
            raise ValueError("a singular matrix")
        sums = np.cumsum(np.r_[self.total, signal[0]])[1:]
        self.total, second = sums[-1], signal[2] + 10_000 * self.told
        second[cues] += 1000
        return np.column_stack([sums, second])

def build(task):
    return Probe()
'''


def noise(seconds, seed=0):
    shape = len(CHANNELS), round(seconds * SFREQ)
    return np.random.default_rng(seed).normal(0, 10, shape).astype(np.float32).astype(float)


def expected(*runs, cues=()):
    """`cues` count on from run to run."""
    scores = np.vstack([np.column_stack([run[0].cumsum(), run[2]]) for run in runs])
    scores[list(cues), 1] += 1000
    return scores
