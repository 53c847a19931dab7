"""Writing a set of files together, so that a failure leaves the earlier set as it was."""

from collections.abc import Mapping
from contextlib import ExitStack
from pathlib import Path

from bci_bench.files import remove_partial_files, replacing


def write_together(folder: Path, files: Mapping[str, str]) -> None:
    """No file takes its place until all are on disk; then they do, the first one last."""
    with ExitStack() as stack:
        for name, content in files.items():
            path, data = folder / name, content.encode()
            if not (path.is_file() and path.read_bytes() == data):
                stack.enter_context(replacing(path)).write_bytes(data)


def remove_others(folder: Path, pattern: str, files: Mapping[str, str]) -> None:
    """Remove what matches `pattern` but is not among `files`, and what a killed run left there."""
    for path in list(folder.glob(pattern)):
        if path.relative_to(folder).as_posix() not in files:
            path.unlink()
    if "/" in pattern:  # the folder itself also holds what other jobs are writing
        remove_partial_files(folder / Path(pattern).parent)
