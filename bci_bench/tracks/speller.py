"""The table `[speller]` of a track file: what each flash lights."""

from collections import Counter
from typing import Annotated, Any, Self

import numpy as np
from pydantic import BeforeValidator, Field, FiniteFloat, model_validator

from bci_bench.protocol import BoolArray
from bci_bench.tracks.fields import MAX_WINDOW_SECONDS, Annotations, Text, TomlTable

MAX_SYMBOLS = 1000
TARGET = 1
"""The index of the output that a flash has if it lights the wanted symbol."""


def _characters(row: object) -> object:
    return list(row) if isinstance(row, str) else row


Row = Annotated[tuple[Text, ...], BeforeValidator(_characters), Field(min_length=1)]


class Speller(TomlTable):
    """`columns` and `rows`, or else `singles`, list the annotation of each flash, in the order
    of `matrix`. `stim` is the channel that holds them, if it is not that of the classes.

    A letter ends after `repetitions` of every flash. Without that key it ends where no flash
    comes for half of `pause`, which is the seconds between two letters.
    """

    matrix: Annotated[tuple[Row, ...], Field(min_length=1)]
    columns: tuple[Annotations, ...] = ()
    rows: tuple[Annotations, ...] = ()
    singles: tuple[Annotations, ...] = ()
    stim: str = ""
    repetitions: Annotated[int, Field(ge=1, le=1000, strict=True)] | None = None
    pause: Annotated[FiniteFloat, Field(ge=0, le=MAX_WINDOW_SECONDS)]

    @property
    def symbols(self) -> tuple[str, ...]:
        """Row by row."""
        return tuple(symbol for row in self.matrix for symbol in row)

    @property
    def lit(self) -> BoolArray:
        """(n_flashes, n_symbols): which symbols each flash lights. Columns come before rows."""
        if self.singles:
            return np.eye(len(self.singles), dtype=bool)
        row, column = np.divmod(np.arange(len(self.symbols)), len(self.columns))
        by_column = np.arange(len(self.columns))[:, None] == column
        return np.vstack([by_column, np.arange(len(self.rows))[:, None] == row])

    @property
    def groups(self) -> tuple[tuple[int, ...], ...]:
        """The flashes of which exactly one lights any symbol."""
        flashes, n_columns = tuple(range(len(self._flashes))), len(self.columns)
        return (flashes,) if self.singles else (flashes[:n_columns], flashes[n_columns:])

    @property
    def annotations(self) -> dict[str, int]:
        """Every annotation that names a flash, with its row of `lit`."""
        return {name: flash for flash, names in enumerate(self._flashes) for name in names}

    @property
    def rules(self) -> dict[str, Any]:
        """What bears on a result. The other keys count by the flashes that they find."""
        matrix = [list(row) for row in self.matrix]
        return {"matrix": matrix, "singles": bool(self.singles), "pause": self.pause}

    @property
    def _flashes(self) -> tuple[tuple[str, ...], ...]:
        return self.singles or self.columns + self.rows

    @model_validator(mode="after")
    def _is_coherent(self) -> Self:
        if not 2 <= len(self.symbols) <= MAX_SYMBOLS:
            raise ValueError(f'matrix needs 2 to {MAX_SYMBOLS} symbols, as in ["ABC", "DEF"].')
        if twice := [symbol for symbol, count in Counter(self.symbols).items() if count > 1]:
            raise ValueError(f"'{twice[0]}' stands twice in matrix. Give each place its own.")
        if bool(self.singles) == bool(self.columns or self.rows):
            raise ValueError("list the flashes' annotations as columns and rows, or as singles.")
        if not self.singles and len(set(map(len, self.matrix))) > 1:
            raise ValueError("the rows of matrix differ in length. Fill the shorter ones.")
        needed = {"columns": len(self.matrix[0]), "rows": len(self.matrix)}
        for key, count in ({"singles": len(self.symbols)} if self.singles else needed).items():
            if len(getattr(self, key)) != count:
                raise ValueError(
                    f"{key} lists {len(getattr(self, key))} flashes, and matrix needs {count}."
                )
        if len(self.annotations) < sum(len(set(names)) for names in self._flashes):
            raise ValueError("two flashes have the same annotation. Give each its own.")
        if not (self.repetitions or self.pause):
            raise ValueError("with no pause, nothing shows where a letter ends. Give repetitions.")
        return self
