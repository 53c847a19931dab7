"""The controls: real test signal that no longer matches the labels. No honest score survives it."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from bci_bench.protocol import FloatArray
from bci_bench.ways.way import Finding

if TYPE_CHECKING:
    from bci_bench.data.recording import Recording

# The bound takes trials as independent. A decoder with a long memory, on labels that come in
# blocks, can meet it by luck; so a conviction must hold up on fresh deals.
N_CONFIRMATIONS, CONFIRMING_P = 9, 1e-2
FEWEST_SHIFTS, MOST_SHIFTS = 6, 40


@dataclass(frozen=True)
class Power:
    """The `lowest` value of the score with that `name` that could convict, if any could."""

    name: str
    n_trials: int
    lowest: float | None
    weak_above: float


def deal_trials(deal: Callable[[], tuple[float, float]], power: Power, risk: float) -> Finding:
    """`deal` plays `dealt` runs. It gives a bound on the chance of their score, and the score."""
    tail, survived = deal()
    if tail < risk and all(deal()[0] < CONFIRMING_P for _ in range(N_CONFIRMATIONS)):
        reason = (
            f"ignores the signal: with the trials' EEG dealt to random positions it still reaches "
            f"{power.name.removeprefix('peak ')} {survived:.2f} (p < {max(tail, 1e-300):.0e})"
        )
        return Finding(reason, convicts=True)
    account = (
        f"With the trials' EEG dealt to random positions, the {power.name} was {survived:.2f}."
    )
    if power.lowest is None:
        account += f" {power.n_trials} trials are too few to catch a decoder that ignores the EEG."
        return Finding(account, is_weak=True)
    account += f" A decoder that ignores the EEG would be caught above {power.lowest:.2f}."
    return Finding(account, is_weak=power.lowest > power.weak_above)


def dealt(runs: Sequence[Recording], window: range, rng: np.random.Generator) -> list[Recording]:
    """The runs with each trial's signal, and the pause before it, taken from a random trial.

    Trials move across runs and folds, since a short fold may hold one class alone. No sample
    stays in place, or an honest decoder could recall the true previous trial.
    """
    trials = [(run, int(cue)) for run in runs for cue in run.cues]
    donors = (trials[index] for index in rng.permutation(len(trials)))
    result = []
    for run in runs:
        if not len(run.cues):
            result.append(replace(run, signal=_stretch(trials[0][0].signal, 0, run.n_samples)))
            continue
        seams = np.minimum(run.cues[:-1] + max(window.stop, 1), run.cues[1:])
        edges, pieces = [0, *seams, run.n_samples], []
        for cue, start, stop, (donor, donor_cue) in zip(
            run.cues, edges, edges[1:], donors, strict=False
        ):
            pieces.append(_stretch(donor.signal, donor_cue + start - cue, donor_cue + stop - cue))
        result.append(replace(run, signal=np.concatenate(pieces, axis=1)))
    return result


def _stretch(signal: FloatArray, start: int, stop: int) -> FloatArray:
    """signal[:, start:stop], mirrored where that runs past either end."""
    n_samples = signal.shape[1]
    if start >= 0 and stop <= n_samples:
        return signal[:, start:stop]
    folded = np.arange(start, stop) % (2 * n_samples)
    return signal[:, np.minimum(folded, 2 * n_samples - 1 - folded)]


def shift_signal(
    runs: Sequence[Recording],
    play: Callable[[list[Recording]], tuple[float, Callable[[], float]]],
    name: str,
    scores: tuple[float, float],
    risk: float,
    rng: np.random.Generator,
) -> Finding:
    """Roll the runs' joined signal, until the score with that `name` falls below a bar.

    `scores` are the real one and the bar. `play` gives the score, and a function for the share of
    all shifts of its answers that reach the bar.
    """
    real, bar = scores
    joined = np.concatenate([run.signal for run in runs], axis=1)
    edges = np.cumsum([0, *(run.n_samples for run in runs)])
    luck, survived = 1.0, []
    for _ in range(MOST_SHIFTS):
        joined = np.roll(joined, rng.integers(edges[-1]), axis=1)
        signals = np.split(joined, edges[1:-1], axis=1)
        score, share = play([replace(r, signal=s) for r, s in zip(runs, signals, strict=True)])
        survived.append(score)
        if score < bar:
            break
        # An honest decoder's answers move with the signal, so this is its chance of such a shift.
        luck *= max(share(), 1e-3)
        if len(survived) >= FEWEST_SHIFTS and luck < risk:
            reason = (
                f"ignores the signal: its {name} is {real:.2f}, and stayed at "
                f"{min(survived):.2f} or more on each of {len(survived)} random shifts of the EEG"
            )
            return Finding(reason, convicts=True)
    return Finding(
        f"With the EEG shifted at random, {name} was {survived[-1]:.2f}. "
        f"A decoder that ignores the EEG is caught if that stays above {bar:.2f} on every shift."
    )
