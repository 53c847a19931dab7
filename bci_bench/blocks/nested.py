"""A search of model order and penalty inside `fit`. A track's folds around it make it nested."""

from collections.abc import Callable, Sequence
from copy import deepcopy
from typing import Self

import numpy as np

from bci_bench.blocks.insights import curve
from bci_bench.blocks.models import Validation
from bci_bench.blocks.pointwise import Pointwise
from bci_bench.protocol import Decoder, FloatArray, Insight, IntArray, Run


class _Retrained:
    """All that a decoder learns after its features, its own choices too, as a classifier."""

    def __init__(self, decoder: Pointwise) -> None:
        self.decoder = decoder

    def fit(self, examples: FloatArray, labels: IntArray) -> Self:
        self.decoder._train(examples, labels)
        return self

    def predict(self, examples: FloatArray) -> IntArray:
        return self.decoder._scores(self.decoder._chosen(examples[:, -1])).argmax(axis=1)


class _NestedSearch:
    def __init__(
        self, decoders: list[list[Pointwise]], orders: list[int], names: list[str], folds: int
    ) -> None:
        """`decoders` has a row for each of `orders`, and a column for each of `names`."""
        self._decoders, self._orders, self._names, self.folds = decoders, orders, names, folds

    def fit(self, runs: list[Run]) -> None:
        table, runs = [], [run for run in runs if len(run.cues)]
        for row in self._decoders:
            examples, labels = row[0]._examples(runs)
            validation = Validation(labels, self.folds)
            table.append([validation.accuracy(_Retrained(one), examples) for one in row])
        self.accuracies = np.array(table)
        order, penalty = np.unravel_index(self.accuracies.argmax(), self.accuracies.shape)
        self.order, self.best = self._orders[order], deepcopy(self._decoders[order][penalty])
        self.best.fit(runs)

    def start_run(self) -> None:
        self.best.start_run()

    def predict(self, signal: FloatArray, cues: IntArray) -> FloatArray:
        return self.best.predict(signal, cues)

    def explain(self) -> list[Insight]:
        title = "Inner accuracy by model order"
        lines = dict(zip(self._names, self.accuracies.T, strict=True))
        return [curve(title, self._orders, "Order", "Accuracy", lines), *self.best.explain()]


def nested_search(
    make: Callable[..., Pointwise],
    order: int | Sequence[int],
    C: float | Sequence[float] | None = None,
    folds: int = 5,
) -> Decoder:
    """A decoder whose model order and penalty are chosen by cross-validation inside `fit`.

    A tie goes to the lowest order, and then to the lowest C.

    Parameters
    ----------
    make : callable
        `make(order)`, or `make(order, C)` if C is given, returns a `Pointwise` decoder.
    order : int or list of int
        The orders to try.
    C : float, list of float or None
        The penalties to try. They must not change the features.
    folds : int
        Of the inner cross-validation.

    Returns
    -------
    Decoder
        With one value of each, that is what `make` returned.
    """
    orders = np.unique(order).tolist()
    penalties = [()] if C is None else [(cost,) for cost in np.unique(C).tolist()]
    if not (orders and penalties):
        raise ValueError("order and C each need at least one value")
    decoders = [[make(n, *penalty) for penalty in penalties] for n in orders]
    if len(orders) == len(penalties) == 1:
        return decoders[0][0]
    names = [f"C = {penalty[0]:g}" if penalty else "validation" for penalty in penalties]
    return _NestedSearch(decoders, orders, names, folds)
