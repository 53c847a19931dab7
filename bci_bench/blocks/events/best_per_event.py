"""Several event decoders, each answering the events that it does best."""

from collections.abc import Sequence

import numpy as np
from sklearn.metrics import roc_auc_score

from bci_bench.blocks.estimator import own_copy
from bci_bench.blocks.events.points import PIECE, hold_out
from bci_bench.protocol import Decoder, FloatArray, IntArray, Run

NO_CUES = np.zeros(0, np.int64)


def event_aurocs(decoder: Decoder, runs: Sequence[Run]) -> FloatArray:
    """A fitted decoder's AUROC on `runs`: (n_events,), NaN for an event that cannot be scored."""
    answers = []
    for run in runs:
        decoder.start_run()
        starts = range(0, run.signal.shape[1], PIECE)
        answers += [decoder.predict(run.signal[:, i : i + PIECE], NO_CUES) for i in starts]
    decoder.start_run()
    pairs = zip(np.vstack([run.targets for run in runs]).T, np.vstack(answers).T, strict=True)
    return np.array([roc_auc_score(t, a) if t.any() and not t.all() else np.nan for t, a in pairs])


class BestPerEvent:
    """A decoder that gives each event to the candidate with the best validation AUROC.

    The winners are then fitted again on all the training signal. An event that the validation part
    lacks goes to the candidate that is best on the others, or else to the first.

    Parameters
    ----------
    candidates : list of Decoder
        Decoders of events.
    share : float
        The last part of the training signal that validates, between 0 and 1.
    """

    def __init__(self, candidates: Sequence[Decoder], share: float = 0.2) -> None:
        self.candidates, self.share = candidates, share

    def fit(self, runs: list[Run]) -> None:
        earlier, later = hold_out(runs, self.share)
        aurocs = np.full((len(self.candidates), runs[0].targets.shape[1]), np.nan)
        if any(run.targets.any() for run in earlier):
            for row, candidate in zip(aurocs, map(own_copy, self.candidates), strict=True):
                candidate.fit(earlier)
                row[:] = event_aurocs(candidate, later)
        overall = np.nansum(aurocs, axis=1, keepdims=True)
        self.choice = np.where(np.isnan(aurocs), overall, aurocs).argmax(axis=0)
        self.winners = {int(i): own_copy(self.candidates[i]) for i in np.unique(self.choice)}
        for winner in self.winners.values():
            winner.fit(runs)

    def start_run(self) -> None:
        for winner in self.winners.values():
            winner.start_run()

    def predict(self, signal: FloatArray, cues: IntArray) -> FloatArray:
        answers = {index: winner.predict(signal, cues) for index, winner in self.winners.items()}
        return np.column_stack([answers[i][:, event] for event, i in enumerate(self.choice)])
