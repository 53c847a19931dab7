"""The classes of a recording's cues, where a second file holds them."""

import re
from pathlib import Path

import numpy as np

from bci_bench.errors import InputError
from bci_bench.files import decode_text, read_bytes, require_size

MAX_LABEL_BYTES = 2**20
_USUAL_NAMES = re.compile(r"class_?labels?|labels?|y|y_test|true_y|test_y", re.IGNORECASE)
_WHOLE = re.compile(r"[0-9]{1,9}([.,]0*)?([eE]\+?0+)?")
_PADDING = " \t\u00a0,;\"'"


def read_labels(path: Path, names: dict[str, int]) -> list[int]:
    """Indices into the outputs, and past them for further classes. `names` may stand for these."""
    cells = _mat_cells(path) if path.suffix.lower() == ".mat" else _text_cells(path, names)
    if not cells:
        raise InputError(f"{path.name} holds no label. Check that it is the right file.")
    if all(cell in names for _, cell in cells) and not _are_classes(
        cells, len(set(names.values()))
    ):
        return [names[cell] for _, cell in cells]
    for where, cell in cells:
        if not _WHOLE.fullmatch(cell):
            raise InputError(
                f"{path.name}, {where}: '{cell[:40]}' is no class. Give one label a line: all "
                "whole numbers, with 1 for the first output, or all names under [outputs]."
            )
    numbers = [_whole(cell) for _, cell in cells]
    first = min(1, *numbers)
    return [number - first for number in numbers]


def _whole(cell: str) -> int:
    return int(re.split("[.,eE]", cell)[0])


def _are_classes(cells: list[tuple[str, str]], n_outputs: int) -> bool:
    """Small numbers count classes, even where annotations are numbered alike."""
    return all(_WHOLE.fullmatch(cell) and _whole(cell) <= n_outputs for _, cell in cells)


def _text_cells(path: Path, names: dict[str, int]) -> list[tuple[str, str]]:
    lines = decode_text(read_bytes(path, MAX_LABEL_BYTES), path.name).split("\n")
    cells = [(f"line {n}", line.strip(_PADDING)) for n, line in enumerate(lines, start=1)]
    cells = [(where, cell) for where, cell in cells if cell and cell[0] not in "#%"]
    if len(cells) == 1:
        return [(cells[0][0], cell) for cell in re.split(r"[\s,;]+", cells[0][1])]
    while cells and cells[0][1] not in names and not re.match(r"[-+0-9]", cells[0][1]):
        cells.pop(0)  # a title or header. Were it a label, the count would not fit the cues
    return cells


def _mat_cells(path: Path) -> list[tuple[str, str]]:
    from pymatreader import read_mat

    require_size(path, MAX_LABEL_BYTES)
    try:
        variables = read_mat(path)
    except Exception as error:  # SciPy and h5py raise all kinds on a damaged file
        raise InputError(f"{path.name} is no sound .mat file ({error}). Copy it again.") from None
    vectors = {
        name: value
        for name, value in variables.items()
        if isinstance(value, np.ndarray) and value.ndim == 1 and value.dtype.kind in "iuf"
    }
    usual = [name for name in vectors if _USUAL_NAMES.fullmatch(name)] or list(vectors)
    if len(usual) != 1:
        raise InputError(
            f"{path.name} should hold one list of labels, and has {', '.join(usual) or 'none'}. "
            "Save them alone, or as text with one a line."
        )
    return [(f"label {n}", f"{value:g}") for n, value in enumerate(vectors[usual[0]], start=1)]
