"""How a submission's code can fail to give an answer."""

from dataclasses import dataclass
from typing import Literal


@dataclass(eq=False)
class Fault(Exception):
    """The fields are those of the verdict that the referee makes of it."""

    status: Literal["skipped", "crashed", "timed_out", "invalid_output"]
    reason: str
    advice: str = ""
    details: str = ""
    transient: bool = False
