"""What the referee needs of a submission, in whichever process that runs."""

from collections.abc import Iterable, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass
from typing import Any, Protocol, Self

from bci_bench.printing import Printout
from bci_bench.protocol import FloatArray, Run, Task
from bci_bench.sandbox.mistakes import remark, remarks


@dataclass(frozen=True)
class FitNotes:
    """The settings that a decoder had to adjust, and the steps that blocks swapped for quicker.

    `place` says where in the submission its answers come from.
    """

    adjustments: list[str]
    short_cuts: list[str]
    place: str

    @classmethod
    def of(cls, reported: dict[str, Any]) -> Self:
        return cls(
            remarks(reported.get("adjustments")),
            remarks(reported.get("short_cuts")),
            remark(reported.get("place", "")),
        )


class HostedDecoder(Protocol):
    """It awaits either training or a saved state. Whatever goes wrong is raised as a `Failure`."""

    def receive(self, runs: Iterable[Run]) -> None:
        """Take the training runs."""

    def fit(self) -> FitNotes:
        """Build it, and fit it on the runs received."""

    def save(self, explain: bool) -> tuple[Any, object]:
        """Its state, None if it cannot be copied; and what `explain` gave, unchecked."""

    def restore(self, state: Any) -> None:
        """Become a copy of the decoder that was saved."""

    def restart_clock(self) -> None:
        """Give it the whole time limit again, for a pass after its fit."""

    def predict(
        self, signal: FloatArray, cues: Sequence[int], starts_run: bool, doing: str
    ) -> FloatArray:
        """signal: (n_channels, n); returns (n, n_outputs), finite. `doing` says where it is."""

    def feedback(self, label: int, doing: str) -> None:
        """Tell it a test trial's label, if it has a method for that. `doing` says where it is."""

    def watch(self) -> None:
        """Begin to note habits."""

    def habits(self) -> list[str]:
        """What it was seen to do since `watch`. Good for advice, and for nothing else."""


class Host(Protocol):
    """One submission on one task. `imported` names the modules that its own code has asked for."""

    task: Task
    log: Printout
    imported: set[str]

    def decoder(self) -> AbstractContextManager[HostedDecoder]:
        """A new one, which knows nothing of those before it."""
