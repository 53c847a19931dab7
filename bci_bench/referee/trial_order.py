"""How a split's clean test trials hang together: repeats, pairs, blocks and shuffles."""

from collections.abc import Sequence

import numpy as np

from bci_bench.data.recording import Recording
from bci_bench.protocol import IntArray
from bci_bench.scoring.chance import shuffle_labels
from bci_bench.scoring.held_out import blocks_of


class TrialOrder:
    """`units` and `blocks` are (n_clean_trials,), in the order played.

    A unit is a trial with its repeats, or on a `paired` track the pair with theirs.
    """

    def __init__(self, runs: Sequence[Recording], paired: bool) -> None:
        places: dict[tuple[str, str, str], int] = {}
        played = np.array(
            [
                (places.setdefault((run.subject, run.session, run.run), len(places)), number)
                for run in runs
                for number in run.trial_numbers
            ]
        )[~np.concatenate([run.artifacts for run in runs])]
        trials, first, self._trial = np.unique(
            played, axis=0, return_index=True, return_inverse=True
        )
        self._labels = np.concatenate([run.labels[~run.artifacts] for run in runs])[first]
        self.n_distinct = len(trials)
        unit, self._groups = np.arange(len(trials)), np.zeros(len(trials), int)
        if paired:
            _, unit, size = np.unique(
                trials // (1, 2), axis=0, return_inverse=True, return_counts=True
            )
            self._groups = np.where(size[unit] == 2, unit, -1)
        self.units = unit[self._trial]
        self.blocks = blocks_of(self._trial, self.units)

    def shuffled_labels(self) -> IntArray:
        """(n_shuffles, n_clean_trials). A repeated trial gets the same label each time."""
        # Seeded by the labels alone, so that every submission meets the same shuffles.
        rng = np.random.default_rng(self._labels.tolist())
        return shuffle_labels(self._labels, self._groups, rng)[:, self._trial]
