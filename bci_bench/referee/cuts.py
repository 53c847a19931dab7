"""Where chunks end. A boundary is the same for every class, so none gives a label away."""

from bisect import bisect
from collections.abc import Sequence

import numpy as np

from bci_bench.data.recording import Recording
from bci_bench.protocol import IntArray

LONG_SECONDS = 12.0
GENTLE_SECONDS = 5.0
# Long enough for the padding that `filtfilt` wants, so that it is convicted instead of crashing.
SHORTEST_CHUNK = 52


def long_cuts(runs: Sequence[Recording], sfreq: float, rng: np.random.Generator) -> list[IntArray]:
    return [_random_ends(run.n_samples, round(LONG_SECONDS * sfreq), rng) for run in runs]


def proving_cuts(
    runs: Sequence[Recording], offsets: IntArray, n_random: int, rng: np.random.Generator
) -> list[IntArray]:
    """A chunk ends with the sample at each of a trial's `offsets` from its cue, and at random ones.

    offsets: (n_trials of all runs, n_offsets).
    """
    lengths = np.array([run.n_samples for run in runs])
    cuts: list[IntArray] = []
    by_run = np.split(offsets, np.cumsum([len(run.cues) for run in runs])[:-1])
    drawn = rng.multinomial(n_random, lengths / lengths.sum())
    for run, run_offsets, n_drawn in zip(runs, by_run, drawn, strict=True):
        needed = (run.cues[:, None] + run_offsets + 1).ravel()
        ends = sorted({0, *needed.tolist(), run.n_samples})
        # Code often takes a mean from a run's first seconds, where few random cuts would fall.
        optional = [2 * SHORTEST_CHUNK] if not cuts and run.n_samples > 2 * SHORTEST_CHUNK else []
        optional += rng.integers(run.n_samples, size=n_drawn).tolist() if n_drawn else []
        for end in optional:
            place = bisect(ends, end)
            if min(end - ends[place - 1], ends[place] - end) >= SHORTEST_CHUNK:
                ends.insert(place, end)
        cuts.append(np.array(ends[1:]))
    return cuts


def gentle_cuts(
    runs: Sequence[Recording], sfreq: float, rng: np.random.Generator
) -> list[IntArray]:
    """Other boundaries than `long_cuts`, but no short chunk."""
    usual = round(GENTLE_SECONDS * sfreq)
    return [_random_ends(run.n_samples, min(usual, run.n_samples // 3), rng) for run in runs]


def even_cuts(runs: Sequence[Recording], length: int) -> list[IntArray]:
    return [np.r_[np.arange(length, run.n_samples, length), run.n_samples] for run in runs]


def _random_ends(n_samples: int, shortest: int, rng: np.random.Generator) -> IntArray:
    """Chunks of one to three times `shortest`; a run too short for two is one chunk."""
    shortest = max(1, shortest)
    if n_samples < shortest:
        return np.array([n_samples])
    ends = rng.integers(shortest, 2 * shortest + 1, n_samples // shortest).cumsum()
    return np.r_[ends[ends <= n_samples - shortest], n_samples]
