"""Filter-bank common spatial patterns (Ang et al. 2012) as a causal decoder."""

from collections.abc import Sequence
from itertools import combinations
from typing import Literal

import numpy as np

from bci_bench.blocks.fbcsp_model import Duel, Scheme, Tournament
from bci_bench.blocks.insights import channel_frequency, curve, scalp
from bci_bench.blocks.models import Validation, with_unseen_classes
from bci_bench.blocks.power import Power
from bci_bench.blocks.spatial import Spatial
from bci_bench.blocks.stream import Chain, Clock, FilterBank, Hold, Stream, to_samples
from bci_bench.blocks.trials import all_labels, cut, require_cues, trial_columns, within_trial
from bci_bench.protocol import BoolArray, FloatArray, Insight, IntArray, Run, Task


class FBCSP:
    """Filter-bank common spatial patterns (Ang et al. 2012), as a decoder for cued tracks.

    Each band has its own CSP. The log-variance features with the most mutual information go to
    `ParzenNaiveBayes`.

    Parameters
    ----------
    task : Task
        What `build` was given.
    bank : list of Stream
        One band-pass filter for each band.
    pairs : int
        Of CSP filters in each band.
    n_features : int
        How many features are selected. Their CSP partners are added.
    scheme : {"ovr", "pairwise", "divide"}
        For more than two classes: each against the rest, each pair, or each against those after it.
    window : (start, stop)
        What it trains on, in seconds from the cue. It answers from a sliding window as long.
    step : float
        Seconds between answers.
    sessions : {"best", "all"}
        Whether it trains on the set of sessions that cross-validates best, or on all.
    """

    def __init__(
        self,
        task: Task,
        bank: Sequence[Stream],
        *,
        pairs: int = 2,
        n_features: int = 4,
        scheme: Scheme = "ovr",
        window: Sequence[float] = (0.5, 2.5),
        step: float = 0.04,
        sessions: Literal["best", "all"] = "best",
    ) -> None:
        require_cues(task)
        if sessions not in ("best", "all"):
            raise ValueError(f'sessions is "best" or "all", not {sessions!r}')
        self.task, self.bank, self.sessions = task, bank, sessions
        self.window = within_trial(task, window)
        self.model = Tournament(scheme, pairs, n_features)
        self._clock = Clock(to_samples(step, task.sfreq))
        self._hold = Hold(len(task.outputs))

    def fit(self, runs: list[Run]) -> None:
        runs = [run for run in runs if len(run.cues)]
        labels = all_labels(runs)
        covariances = np.concatenate([self._covariances(run) for run in runs])
        sessions = np.array([run.session for run in runs for _ in run.cues])
        kept = self._best_sessions(covariances, labels, sessions)
        self.trained_on = list(dict.fromkeys(sessions[kept].tolist()))
        self.model.fit(covariances[kept], labels[kept])
        self._connect()
        self.start_run()

    def _covariances(self, run: Run) -> FloatArray:
        """(n_trials, n_bands, n_channels, n_channels)"""
        columns = trial_columns(run.cues, self.window, self.task.sfreq)
        signal = run.signal[:, : columns.max() + 1]
        windows = (cut(band.whole(signal), columns) for band in self.bank)
        return np.stack([w @ w.mT for w in windows], axis=1) / columns.shape[1]

    def _best_sessions(
        self, covariances: FloatArray, labels: IntArray, sessions: np.ndarray
    ) -> BoolArray:
        """Which trials to train on. Larger sets come first, and so win ties."""
        names = list(dict.fromkeys(sessions))
        sizes = (2, 1) if len(names) == 3 else (1,)  # with more, the sets would be too many
        subsets = (np.isin(sessions, s) for size in sizes for s in combinations(names, size))
        candidates = [np.ones(len(labels), bool)]
        if self.sessions == "best" and len(names) > 1:
            least = 5  # trials of each class, one for each fold
            classes = np.unique(labels)[:, None]
            candidates += [s for s in subsets if (labels[s] == classes).sum(axis=1).min() >= least]
        if len(candidates) == 1:
            return candidates[0]
        return max(
            candidates, key=lambda s: Validation(labels[s], 5).accuracy(self.model, covariances[s])
        )

    def _connect(self) -> None:
        """Make the stream of the variances that the duels use, and note each one's rows."""
        chains: list[Stream] = []
        self._rows: list[dict[int, slice]] = [{} for _ in self.model.duels]
        length, row = self.window[1] - self.window[0], 0
        for band, band_pass in enumerate(self.bank):
            filters = []
            for duel, rows in zip(self.model.duels, self._rows, strict=True):
                if band in duel.filters:
                    filters.append(duel.filters[band])
                    rows[band] = slice(row, row := row + len(filters[-1]))
            if filters:
                power = Power(self.task.sfreq, length, self._clock.step)
                chains.append(Chain(band_pass, Spatial(np.concatenate(filters)), power))
        self._stream = FilterBank(chains)

    def start_run(self) -> None:
        for part in (self._stream, self._clock, self._hold):
            part.reset()

    def predict(self, signal: FloatArray, cues: IntArray) -> FloatArray:
        variances = self._stream(signal).T
        odds = [
            duel.log_odds({band: variances[:, where] for band, where in rows.items()})
            for duel, rows in zip(self.model.duels, self._rows, strict=True)
        ]
        scores = self.model.combine(np.column_stack(odds))
        scores = with_unseen_classes(scores, self.model.classes_, len(self.task.outputs))
        return self._hold(scores, self._clock.ticks(signal.shape[1]), signal.shape[1])

    def _name(self, duel: Duel) -> str:
        others = self.task.outputs[duel.others[0]] if len(duel.others) == 1 else "the rest"
        return f"{self.task.outputs[duel.own]} against {others}"

    def explain(self) -> list[Insight]:
        duels = {self._name(duel): duel for duel in self.model.duels}
        centres = [band.frequencies[0] for band in self.bank]
        selected = np.zeros((len(self.task.ch_names), len(self.bank)))
        for duel in duels.values():
            for band, rows in duel.selected.items():
                selected[:, band] += np.abs(duel.patterns[band][rows]).sum(axis=0)
        patterns = {name: d.patterns[d.best[0]][d.best[1]] for name, d in duels.items()}
        information = {name: duel.information for name, duel in duels.items()}
        return [
            scalp("CSP pattern of the most informative feature", patterns, signed=True),
            curve(
                "Best feature by band",
                centres,
                "Frequency (Hz)",
                "Mutual information (bits)",
                information,
            ),
            channel_frequency("Patterns of the selected features", centres, selected),
        ]
