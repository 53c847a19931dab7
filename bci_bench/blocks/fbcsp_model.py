"""Filter-bank CSP on band covariances: the two-class model, and ways to combine several.

Covariances are (n_trials, n_bands, n_channels, n_channels) throughout.
"""

from itertools import combinations
from typing import Literal, Self

import numpy as np

from bci_bench.blocks.parzen import ParzenNaiveBayes, mutual_information
from bci_bench.blocks.power import POWER_FLOOR
from bci_bench.blocks.spatial import csp_filters, spatial_patterns
from bci_bench.protocol import FloatArray, IntArray

Scheme = Literal["ovr", "pairwise", "divide"]


def _variances(filters: FloatArray, covariances: FloatArray) -> FloatArray:
    """filters: (n_filters, n_channels); covariances of one band; returns (n_trials, n_filters)."""
    return np.einsum("tfc,fc->tf", filters @ covariances, filters)


def _log_shares(variances: FloatArray) -> FloatArray:
    floored = np.maximum(variances, POWER_FLOOR)
    return np.log(floored / floored.sum(axis=1, keepdims=True))


class Duel:
    """One class, `own`, against `others`: CSP in each band, selection, Parzen naive Bayes.

    After `fit`, `filters` and `selected` hold, for each band in use, its CSP filters and which
    of their features the classifier takes.
    """

    def __init__(self, own: int, others: list[int], pairs: int, n_features: int) -> None:
        self.own, self.others, self.pairs, self.n_features = own, others, pairs, n_features

    def fit(self, covariances: FloatArray, labels: IntArray) -> Self:
        own, others = labels == self.own, np.isin(labels, self.others)
        taking_part = own | others
        targets = own[taking_part].astype(int)
        filters, totals, features = [], [], []
        for band in covariances.swapaxes(0, 1):
            mean = band[own].mean(axis=0)
            totals.append(mean + band[others].mean(axis=0))
            filters.append(csp_filters(mean, totals[-1], self.pairs))
            features.append(_log_shares(_variances(filters[-1], band[taking_part])))

        information = [mutual_information(values, targets) for values in features]
        places = [(band, i) for band, values in enumerate(information) for i in range(len(values))]
        ranked = np.argsort(-np.concatenate(information), kind="stable")
        best = [places[i] for i in ranked[: self.n_features]]
        self.selected: dict[int, list[int]] = {}
        for band, i in sorted({*best, *((b, len(filters[b]) - 1 - i) for b, i in best)}):
            self.selected.setdefault(band, []).append(i)

        self.filters = {band: filters[band] for band in self.selected}
        self.patterns = {b: spatial_patterns(filters[b], totals[b]) for b in self.selected}
        self.information = np.array([values.max() for values in information])
        self.best = best[0]
        chosen = np.hstack([features[band][:, rows] for band, rows in self.selected.items()])
        self.classifier = ParzenNaiveBayes().fit(chosen, targets)
        return self

    def log_odds(self, variances: dict[int, FloatArray]) -> FloatArray:
        """For `own`, from the variances behind each band's `filters`: (n,)."""
        chosen = [_log_shares(variances[band])[:, rows] for band, rows in self.selected.items()]
        scores = self.classifier.decision_function(np.hstack(chosen))
        return scores[:, 1] - scores[:, 0]


class Tournament:
    """The duels that `scheme` asks for, and the scores that follow from them.

    "ovr": each class against the rest. "pairwise": every pair votes, and the odds break ties.
    "divide": each class in turn against those after it; the first to win is the guess.
    """

    def __init__(self, scheme: Scheme, pairs: int, n_features: int) -> None:
        if scheme not in ("ovr", "pairwise", "divide"):
            raise ValueError(f'the scheme is "ovr", "pairwise" or "divide", not {scheme!r}')
        if n_features < 1:
            raise ValueError(f"at least one feature must be selected, not {n_features}")
        self.scheme, self.pairs, self.n_features = scheme, pairs, n_features

    def fit(self, covariances: FloatArray, labels: IntArray) -> Self:
        self.classes_ = np.unique(labels)
        classes = self.classes_.tolist()
        if self.scheme == "divide" or len(classes) == 2:
            sides = [(own, classes[i + 1 :]) for i, own in enumerate(classes[:-1])]
        elif self.scheme == "pairwise":
            sides = [(own, [other]) for own, other in combinations(classes, 2)]
        else:
            sides = [(own, [other for other in classes if other != own]) for own in classes]
        self.duels = [
            Duel(own, others, self.pairs, self.n_features).fit(covariances, labels)
            for own, others in sides
        ]
        return self

    def combine(self, odds: FloatArray) -> FloatArray:
        """odds: (n, n_duels), from `Duel.log_odds`; returns (n, n_classes)."""
        if self.scheme == "divide" or len(self.classes_) == 2:
            # Only the class that wins its own duel after all earlier ones were lost is above 0.
            open_end = np.full((len(odds), 1), np.inf)
            passed = np.minimum.accumulate(np.hstack([open_end, -odds]), axis=1)
            return np.minimum(np.hstack([odds, open_end]), passed)
        if self.scheme == "ovr":
            return odds
        sides = np.zeros((len(self.duels), len(self.classes_)))
        for side, duel in zip(sides, self.duels, strict=True):
            side[self.classes_ == duel.own], side[self.classes_ == duel.others[0]] = 1, -1
        return (np.sign(odds) + np.tanh(odds / 2) / (2 * len(self.classes_))) @ sides

    def predict(self, covariances: FloatArray) -> IntArray:
        odds = [
            duel.log_odds({b: _variances(f, covariances[:, b]) for b, f in duel.filters.items()})
            for duel in self.duels
        ]
        return self.classes_[self.combine(np.column_stack(odds)).argmax(axis=1)]
