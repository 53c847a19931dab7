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
    runs: Sequence[Recording], samples: Sequence[IntArray], n_random: int, rng: np.random.Generator
) -> list[IntArray]:
    """A chunk ends with each of a run's `samples`, and with random ones."""
    lengths = np.array([run.n_samples for run in runs])
    cuts: list[IntArray] = []
    drawn = rng.multinomial(n_random, lengths / lengths.sum())
    for run, needed, n_drawn in zip(runs, samples, drawn, strict=True):
        ends = sorted({0, *(needed + 1).tolist(), run.n_samples})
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
