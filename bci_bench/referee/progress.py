"""Telling someone who waits how far an audit has come."""

from collections.abc import Callable, Sequence

from bci_bench.data.recording import Recording

Listener = Callable[[str, float | None], None]
"""Hears what is being done, and the share of it that is done if that is known."""


class Progress:
    def __init__(self, listener: Listener | None) -> None:
        self._listener, self.where = listener, ""
        self._doing, self._played, self._total = "", 0, 0

    def begin(self, doing: str, runs: Sequence[Recording] = ()) -> None:
        """`runs` are those that this step plays."""
        if self._listener:
            self._doing, self._played = f"{self.where}{doing}", 0
            self._total = sum(run.n_samples for run in runs)
            self._listener(self._doing, None)

    def advance(self, n_samples: int) -> None:
        if self._listener and self._total:
            self._played += n_samples
            self._listener(self._doing, min(1.0, self._played / self._total))
