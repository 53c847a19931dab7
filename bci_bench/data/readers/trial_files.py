"""Arrays of cut trials as old competitions ship them: rows of numbers, or MATLAB variables."""

import io
import math
from pathlib import Path

import numpy as np

from bci_bench.errors import InputError, suggest
from bci_bench.files import decode_text, read_bytes
from bci_bench.protocol import FloatArray

MAX_FILE_BYTES = 64 * 2**20
MAX_MAT_VALUES = 2**23
RESTORE = "Download the file again."


def read_rows(path: Path, width: int) -> FloatArray:
    """Lines of `width` numbers, apart by white space: (n_rows, width). Blank lines are skipped."""
    rows = []
    lines = decode_text(read_bytes(path, MAX_FILE_BYTES), path).split("\n")
    for number, line in enumerate(lines, 1):
        cells = line.split(maxsplit=width)
        if not cells:
            continue
        where = f"{path.name}, line {number}"
        if len(cells) != width:
            found = len(cells) if len(cells) < width else f"more than {width}"
            raise InputError(
                f"{where} has {found} value(s) apart by white space, not {width}. {RESTORE}"
            )
        try:
            rows.append(np.array(cells, float))
        except ValueError as error:
            raise InputError(f"{where}: {error!s:.80}. {RESTORE}") from None
    if not rows:
        raise InputError(f"{path.name} is empty. {RESTORE}")
    return np.array(rows)


def read_variable(path: Path, name: str) -> np.ndarray:
    """One variable of a MATLAB file, refused unread if its header says that it is huge."""
    from scipy.io import loadmat, whosmat

    file = io.BytesIO(read_bytes(path, MAX_FILE_BYTES))
    try:
        shapes = {found: shape for found, shape, _ in whosmat(file)}
        if name not in shapes:
            raise InputError(
                f"{path.name} has no variable '{name}'. {suggest(name, shapes)} {RESTORE}"
            )
        if math.prod(shapes[name]) > MAX_MAT_VALUES:
            raise InputError(
                f"{name} in {path.name} has more than {MAX_MAT_VALUES:,} values. {RESTORE}"
            )
        return np.asarray(loadmat(file, variable_names=[name])[name])
    except InputError:
        raise
    except NotImplementedError:
        raise InputError(
            f"{path.name} is in MATLAB's format 7.3. Use the original, or save it with -v7."
        ) from None
    except Exception as error:  # SciPy raises all kinds on a damaged file
        raise InputError(
            f"{path.name} is cut off or no MATLAB file ({error!s:.80}). {RESTORE}"
        ) from None


def read_numbers(path: Path, name: str) -> FloatArray:
    values = read_variable(path, name)
    if values.dtype.kind not in "fiub":
        raise InputError(f"{name} in {path.name} is no array of real numbers. {RESTORE}")
    return values.astype(float)


def read_trials(path: Path, name: str, n_channels: int, n_times: int) -> FloatArray:
    """A MATLAB array of time x channel x trial, as (n_trials, n_channels, n_times)."""
    values = read_numbers(path, name)
    if values.ndim != 3 or values.shape[:2] != (n_times, n_channels) or not values.size:
        raise InputError(
            f"{name} in {path.name} is {' x '.join(map(str, values.shape))}, not {n_times} x "
            f"{n_channels} x trials (time, channel, trial). {RESTORE}"
        )
    return values.T


def read_names(path: Path, name: str) -> tuple[str, ...]:
    """A MATLAB cell of distinct names."""
    cells = [np.ravel(cell) for cell in read_variable(path, name).ravel()]
    names = [str(c[0]).strip() if c.dtype.kind == "U" and len(c) == 1 else "" for c in cells]
    if not names or not all(names) or len(set(map(str.lower, names))) < len(names):
        raise InputError(f"{name} in {path.name} is no list of distinct names. {RESTORE}")
    return tuple(names)
