"""What the referee can say of a submission, and the evidence that goes with it."""

from typing import Literal, Self

from pydantic import BaseModel, Field

from bci_bench.sandbox.fault import Cause, Fault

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
_STATUS_OF: dict[Cause, Status] = {
    Cause.DECLINED: "skipped",
    Cause.FAILED: "crashed",
    Cause.TOO_SLOW: "timed_out",
    Cause.BAD_ANSWER: "invalid_output",
}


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
    """`reason` says what happened and where; `advice` gives the likely cause and the cure.

    `details` is the submission's own traceback. `transient` means that the machine may be to
    blame, so the next run tries again.
    """

    status: Status = "ok"
    reason: str = ""
    advice: str = ""
    details: str = ""
    trace: Trace | None = None
    transient: bool = False

    @classmethod
    def of(cls, fault: Fault) -> Self:
        return cls.model_validate(vars(fault) | {"status": _STATUS_OF[fault.cause]})


class Foul(Exception):
    """Ends a submission's evaluation on one subject."""

    def __init__(self, verdict: Verdict) -> None:
        super().__init__(verdict.reason)
        self.verdict = verdict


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
    """Seconds on one core, summed over folds. `signal` and `compute` are of the play pass."""

    fit: float = 0.0
    signal: float = 0.0
    compute: float = 0.0
    latency_median: float | None = None
    latency_worst: float | None = None
