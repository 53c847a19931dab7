"""Reading the boards of a results folder back."""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from bci_bench.board.numbers import read_numbers
from bci_bench.board.ranking import Board
from bci_bench.errors import InputError

EARLIER_SUMMARY = "summary.json"


def boards_in(results_dir: Path) -> Iterator[tuple[str, Board | dict[str, Any]]]:
    """Each board that has pages, by its folder's name, as it may be shown to anyone.

    An earlier release stored no numbers, so its board is what its summary.json holds, unchecked.
    """
    for folder in sorted(page.parent for page in results_dir.glob("*/index.html")):
        try:
            numbers = read_numbers(folder)
            board = (
                numbers.board if numbers else json.loads((folder / EARLIER_SUMMARY).read_bytes())
            )
        except (OSError, ValueError, InputError):
            continue  # Someone else's folder, or a damaged file that the track's next run mends.
        yield folder.name, board
