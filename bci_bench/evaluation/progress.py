"""What long work is doing, on standard error, so that the output stays clean."""

import sys
import threading
from typing import Self

from tqdm import tqdm

from bci_bench.printing import printable

REDRAW_SECONDS = 0.25
LOG_SECONDS, LONGEST_LOG_SECONDS = 10.0, 600.0
_COUNTED = "[{n}/{total}, {elapsed}, {remaining} left] {desc}"
_UNCOUNTED = "[{elapsed}] {desc}"


class ProgressLine:
    """One line that a terminal or a notebook redraws; in a log, a new one ever less often.

    Use it in a `with` block. Calling it says what is being done, as the referee's `Listener`.
    """

    def __init__(self, title: str = "", total: int = 0) -> None:
        self.title = title
        self._is_live = sys.stderr.isatty() or "ipykernel" in type(sys.stderr).__module__
        self._line = tqdm(
            file=sys.stderr, leave=False, delay=float("inf"), smoothing=0, dynamic_ncols=True
        )
        self._done = threading.Event()
        self._thread = threading.Thread(target=self._show, daemon=True)
        self._was_drawn = False
        self.count(0, total)
        self("starting")

    def __enter__(self) -> Self:
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._done.set()
        self._thread.join()
        self._erase()
        self._line.close()

    def __call__(self, doing: str, share: float | None = None) -> None:
        text = f"{self.title}: {doing}" if self.title else doing
        if share is not None:
            text += f", {share:.0%}"
        self._line.set_description_str(printable(text), refresh=False)

    def count(self, done: int, total: int) -> None:
        """How many of the jobs have finished. The time left is worked out from that."""
        self._line.n, self._line.total = done, total
        self._line.bar_format = _COUNTED if total else _UNCOUNTED

    def say(self, news: str) -> None:
        """A line that stays."""
        self(news)
        with self._line.get_lock():
            self._erase()
            print(printable(news) if self._is_live else self._line, file=sys.stderr, flush=True)
        self("working")

    def _erase(self) -> None:
        if self._was_drawn:
            self._line.clear()

    def _show(self) -> None:
        pause = REDRAW_SECONDS if self._is_live else LOG_SECONDS
        while not self._done.wait(pause):
            if self._is_live:
                self._was_drawn = True
                self._line.refresh()
            else:
                print(self._line, file=sys.stderr, flush=True)
                pause = min(2 * pause, LONGEST_LOG_SECONDS)
