"""What a sitting has done and lost so far, and its warnings, which do not flood the screen."""

from collections.abc import Callable
from dataclasses import dataclass

from bci_bench.live.streams import log

REPEAT_SECONDS = 10.0


@dataclass
class Tally:
    """`lag` is the age, in seconds, of the oldest sample in the last answer."""

    guess: str = ""
    lag: float = 0.0
    worst_lag: float = 0.0
    samples: int = 0
    runs: int = 0
    lost_samples: int = 0
    bad_samples: int = 0
    failures: int = 0
    cues: int = 0
    late_markers: int = 0
    lost_markers: int = 0
    commands: int = 0


class Alarms:
    def __init__(self, now: Callable[[], float]) -> None:
        self._now, self._last = now, dict[str, float]()

    def warn(self, message: str, *values: object) -> None:
        """Unless the same kind was given in the last few seconds. The tally counts them all."""
        now = self._now()
        if message not in self._last or now - self._last[message] >= REPEAT_SECONDS:
            self._last[message] = now
            log.warning(message, *values)
