"""Arrays by name, of which the costly ones are computed only if they are read."""

from collections.abc import Callable, Iterator, Mapping

import numpy as np

Arrays = Mapping[str, np.ndarray]
MetricsAndArrays = tuple[dict[str, float], Arrays]
ArrayOrMaker = np.ndarray | Callable[[], np.ndarray]


class LazyArrays(Arrays):
    def __init__(self, arrays: dict[str, ArrayOrMaker]) -> None:
        self._arrays = arrays

    def __getitem__(self, name: str) -> np.ndarray:
        array = self._arrays[name]
        if callable(array):
            array = self._arrays[name] = array()
        return array

    def __contains__(self, name: object) -> bool:
        return name in self._arrays

    def __iter__(self) -> Iterator[str]:
        return iter(self._arrays)

    def __len__(self) -> int:
        return len(self._arrays)

    def __reduce__(self) -> tuple[type, tuple[dict[str, np.ndarray]]]:
        """Another process gets the values, and not the recordings behind them."""
        return dict, (dict(self),)
