"""What every way of starting workers gives."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import IO

import psutil

from bci_bench.sandbox.code_files import copy_hashed
from bci_bench.sandbox.limits import NOT_SANDBOXED
from bci_bench.sandbox.submission import MAIN_FILE, Submission


class ForkFailed(ConnectionError):
    """A worker died where forking may be the cause, so no submission is to blame yet."""


@dataclass(frozen=True)
class Child:
    """`end` kills the worker and all that it started, and returns its exit code.

    It is not charged the `inherited` resident bytes. `printed_before` is its imports' output.
    """

    pid: int
    requests: IO[bytes]
    replies: IO[bytes]
    printed: IO[bytes]
    family: Callable[[], list[psutil.Process]]
    end: Callable[[], int]
    inherited: int = 0
    printed_before: bytes = b""
    may_die_of_fork: bool = False


class Launcher(ABC):
    """Starts one submission's workers. `main_file` is its `__file__` there.

    It `can_do_without_fork` if it forks, and new Pythons would lose no sandbox.
    """

    sandbox = NOT_SANDBOXED
    can_do_without_fork = False
    main_file: Path

    @abstractmethod
    def start(self) -> Child:
        """A new worker. The one before must have been ended."""

    @abstractmethod
    def close(self) -> None:
        """Start no more."""


def stage(submission: Submission, hidden: Iterable[Path], home: Path) -> Path:
    """The main file. A folder is copied, so that it can read only what was hashed."""
    if not submission.files:
        return submission.path
    copy_hashed(submission.path, submission.files, hidden, home / "submission")
    return home / "submission" / MAIN_FILE
