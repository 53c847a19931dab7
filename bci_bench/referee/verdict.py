"""What the referee can say of a submission, and the evidence that goes with it."""

from typing import Self

from pydantic import BaseModel, Field

from bci_bench.sandbox.failure import Failure
from bci_bench.sandbox.failure import Status as Status


class Trace(BaseModel):
    """One output over a short stretch, in two passes that should have agreed.

    `times` are seconds into the run. `marker` is where the future was changed or a chunk ended.
    """

    place: str
    output: str
    times: list[float]
    lines: dict[str, list[float]]
    marker: float
    marker_label: str


class Verdict(BaseModel):
    """`reason` says what happened and where; `advice` gives the cure, and the cause if seen.

    `details` is the submission's own traceback. `transient` means that the machine may be to
    blame, so the next run tries again. `during_test` means that the submission had been sent
    test signal before it failed, so its words may give that signal away.
    """

    status: Status = "ok"
    reason: str = ""
    advice: str = ""
    details: str = ""
    trace: Trace | None = None
    transient: bool = False
    during_test: bool = False

    @classmethod
    def of(cls, failure: Failure, during_test: bool = False) -> Self:
        return cls.model_validate(vars(failure) | {"during_test": during_test})


class Evidence(BaseModel):
    """How much the audit covered.

    `proved_answers` of all `answers` came last in a chunk, before any later signal was sent.
    `control` says in a sentence what the control pass found and how much power it had.
    `warnings` are sentences on answers that are within the rules, but look like a mistake.
    """

    answers: int = 0
    proved_answers: int = 0
    forgiven_flips: int = 0
    control: str = ""
    control_is_weak: bool = False
    refitted: bool = False
    warnings: list[str] = Field(default_factory=list)


class Timing(BaseModel):
    """Seconds on one core, summed over folds. `signal` and `compute` are of the play pass.

    `short_cuts` name the steps that blocks swapped for quicker ones with the same answers.
    """

    fit: float = 0.0
    signal: float = 0.0
    compute: float = 0.0
    latency_median: float | None = None
    latency_worst: float | None = None
    short_cuts: list[str] = Field(default_factory=list)
