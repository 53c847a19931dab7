"""The command that makes a result again. Every such command is put together here."""

import shlex
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from bci_bench.evaluation.request import Request, describe_subjects, limits_of
from bci_bench.sandbox.limits import Limits
from bci_bench.tracks.schema import Track
from bci_bench.tracks.sources import FilesSource, SimulatedSource

_LIMIT_FLAGS = {"seconds": "time", "memory": "memory", "reply": "reply", "output": "output"}


@dataclass(frozen=True)
class Repeat:
    """No `subjects` means all. `argument` is a submission or a file, and `options` are the verb's.

    `limits` are written where they differ from the `usual`, which are the track's.
    """

    verb: str
    track: str
    usual: Limits
    limits: Limits | None = None
    argument: str = ""
    subjects: Sequence[str] = ()
    options: Sequence[str] = ()
    others: Sequence[str] = ()
    data: str = ""
    submissions: Sequence[str] = ()

    @classmethod
    def of(cls, verb: str, request: Request, track: Track) -> "Repeat":
        uses_data_folder = request.data and not isinstance(
            track.data, FilesSource | SimulatedSource
        )
        data = str(request.data) if uses_data_folder else ""
        return cls(verb, track.reference, limits_of(track), request.limits_for(track), data=data)

    def line(self, spell: Callable[[str], str] = str) -> str:
        """For a shell. `spell` may change each word."""
        words = [self.verb, *([self.argument] if self.argument else [])]
        words += [self.track] if self.verb == "run" else ["--track", self.track]
        words += _option("--subjects", describe_subjects(self.subjects))
        words += [*self.options, *_option("--others", describe_subjects(self.others))]
        words += _option("--data", self.data)
        for key, flag in _LIMIT_FLAGS.items():
            if self.limits and getattr(self.limits, key) != getattr(self.usual, key):
                words += [f"--{flag}-limit", f"{getattr(self.limits, key):.12g}"]
        words += [word for name in self.submissions for word in ("--submission", name)]
        return shlex.join(["bci-bench", *map(spell, words)])


def _option(flag: str, value: str) -> list[str]:
    return [flag, value] if value else []
