"""How a submission's code can fail to give an answer."""

from dataclasses import dataclass
from enum import Enum, auto


class Cause(Enum):
    DECLINED = auto()
    FAILED = auto()
    TOO_SLOW = auto()
    BAD_ANSWER = auto()


@dataclass(eq=False)
class Fault(Exception):
    """`reason` says what happened, `advice` the cure, and `details` the submission's own frames.

    `transient` means that the machine may be to blame.
    """

    cause: Cause
    reason: str
    advice: str = ""
    details: str = ""
    transient: bool = False
