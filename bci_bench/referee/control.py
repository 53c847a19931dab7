"""The control: real test signal that no longer matches the labels. No honest score survives it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from bci_bench.data.recording import Recording
from bci_bench.protocol import FloatArray
from bci_bench.referee.cued_sheet import CuedSheet
from bci_bench.referee.cuts import long_cuts
from bci_bench.referee.event_sheet import EventSheet
from bci_bench.referee.match import Match
from bci_bench.referee.scoresheet import Sheet
from bci_bench.sandbox.failure import Failure
from bci_bench.scoring.auroc import auroc_by_shift
from bci_bench.scoring.chance import agreement_tail, lowest_convicting_kappa
from bci_bench.scoring.trial_auroc import auroc_tail, lowest_convicting_auroc

FALSE_ACCUSATION = 1e-6
# The bound takes trials as independent. A decoder with a long memory, on labels that come in
# blocks, can meet it by luck; so a conviction must hold up on fresh deals.
N_CONFIRMATIONS, CONFIRMING_P = 9, 1e-2
WEAK_ABOVE_KAPPA, WEAK_ABOVE_AUROC = 0.6, 0.8
FEWEST_SHIFTS, MOST_SHIFTS = 6, 40
LOWEST_AUROC_BAR = 0.6

_ADVICE = (
    "The score does not come from the EEG. Usual causes: counting cues or time, a memorised "
    "order of trials, or the class counts of the training folds."
)


@dataclass(frozen=True)
class Acquittal:
    account: str
    is_weak: bool = False


def run_control(match: Match, real: Sheet, risk: float, rng: np.random.Generator) -> Acquittal:
    """Raise `ignores_signal`, wrongly with a probability below `risk`, or say what was found."""
    if isinstance(real, CuedSheet):
        return _deal_trials(match, real, risk, rng)
    return _shift_signal(match, real, risk, rng)


def _play(match: Match, runs: list[Recording], rng: np.random.Generator) -> list[FloatArray]:
    return match.play(long_cuts(runs, match.task.sfreq, rng), runs).answers


def _deal_trials(match: Match, real: CuedSheet, risk: float, rng: np.random.Generator) -> Acquittal:
    by_auroc = match.track.score.metric == "auroc"

    def deal() -> tuple[float, float]:
        answers = _play(match, dealt(match.runs, real.window, rng), rng)
        sheet = CuedSheet.of_answers(match.track, match.task.sfreq, real.folds, answers)
        if by_auroc:
            return auroc_tail(sheet.score, real.clean_labels, real.trials.folds), sheet.score
        tail = agreement_tail(sheet.guesses, sheet.labels, sheet.n_classes)
        return tail, sheet.courses["kappa_all_trials"].max()

    tail, survived = deal()
    name = "AUROC" if by_auroc else "peak kappa"
    if tail < risk and all(deal()[0] < CONFIRMING_P for _ in range(N_CONFIRMATIONS)):
        reason = (
            f"ignores the signal: with the trials' EEG dealt to random positions it still reaches "
            f"{name.removeprefix('peak ')} {survived:.2f} (p < {max(tail, 1e-300):.0e})"
        )
        raise Failure("ignores_signal", reason, _ADVICE)
    account = f"With the trials' EEG dealt to random positions, the {name} was {survived:.2f}."
    if by_auroc:
        bar = lowest_convicting_auroc(real.clean_labels, real.trials.folds, risk)
    else:
        bar = lowest_convicting_kappa(real.labels, len(real.window), risk)
    if bar is None:
        power = f"{len(real.labels)} trials are too few to convict anyone."
    else:
        power = f"{len(real.labels)} trials can convict only from about {bar:.2f}."
    is_weak = bar is None or bar > (WEAK_ABOVE_AUROC if by_auroc else WEAK_ABOVE_KAPPA)
    return Acquittal(f"{account} {power}", is_weak)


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


def _shift_signal(
    match: Match, real: EventSheet, risk: float, rng: np.random.Generator
) -> Acquittal:
    bar = max(LOWEST_AUROC_BAR, (0.5 + real.score) / 2)
    joined = np.concatenate([run.signal for run in match.runs], axis=1)
    edges = np.cumsum([0, *(run.n_samples for run in match.runs)])
    luck, survived = 1.0, []
    for _ in range(MOST_SHIFTS):
        joined = np.roll(joined, rng.integers(edges[-1]), axis=1)
        signals = np.split(joined, edges[1:-1], axis=1)
        runs = [
            replace(run, signal=signal) for run, signal in zip(match.runs, signals, strict=True)
        ]
        answers = _play(match, runs, rng)
        sheet = EventSheet.of_answers(match.track, match.task.sfreq, real.folds, answers)
        survived.append(sheet.score)
        if sheet.score < bar:
            break
        # An honest decoder's answers move with the signal, so this is its chance of such a shift.
        luck *= max(float((auroc_by_shift(sheet.scores, sheet.targets) >= bar).mean()), 1e-3)
        if len(survived) >= FEWEST_SHIFTS and luck < risk:
            reason = (
                f"ignores the signal: its AUROC is {real.score:.2f}, and stayed at "
                f"{min(survived):.2f} or more on each of {len(survived)} random shifts of the EEG"
            )
            raise Failure("ignores_signal", reason, _ADVICE)
    return Acquittal(
        f"With the EEG shifted at random, AUROC was {survived[-1]:.2f}. "
        f"To be convicted it must stay above {bar:.2f} on every shift."
    )
