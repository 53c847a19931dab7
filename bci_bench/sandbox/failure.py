"""The one exception for every way in which a submission gets no score."""

from dataclasses import dataclass
from typing import Literal

Status = Literal[
    "skipped",
    "crashed",
    "timed_out",
    "invalid_output",
    "not_repeatable",
    "looks_ahead",
    "chunk_dependent",
    "ignores_signal",
    "ok",
]


@dataclass(eq=False)
class Failure(Exception):
    """Ends a submission's evaluation on one subject. Its fields become the referee's `Verdict`.

    `error` is the submission's own exception, if that was raised in this process.
    """

    status: Status
    reason: str
    advice: str = ""
    details: str = ""
    transient: bool = False
    trace: object = None
    error: BaseException | None = None

    def __str__(self) -> str:
        return self.reason
