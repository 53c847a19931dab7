"""What a long command is doing, on standard error, so that its output stays clean."""

import shutil
import sys
import threading
import time
from typing import Self

REDRAW_SECONDS = 0.25
LOG_SECONDS = 10.0


class ProgressLine:
    """One line that a terminal redraws, or a new one now and then in a log. Use it in `with`."""

    def __init__(self, title: str) -> None:
        self._title, self._doing = title, "starting"
        self._share: float | None = None
        self._done, self._began = threading.Event(), time.monotonic()
        self._thread = threading.Thread(target=self._show, daemon=True)

    def __enter__(self) -> Self:
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._done.set()
        self._thread.join()

    def __call__(self, doing: str, share: float | None = None) -> None:
        self._doing, self._share = doing, share

    def _text(self) -> str:
        minutes, seconds = divmod(int(time.monotonic() - self._began), 60)
        share = "" if (done := self._share) is None else f", {done:.0%}"
        return f"[{minutes}:{seconds:02}] {self._title}: {self._doing}{share}"

    def _show(self) -> None:
        if not sys.stderr.isatty():
            while not self._done.wait(LOG_SECONDS):
                print(self._text(), file=sys.stderr, flush=True)
            return
        width = shutil.get_terminal_size().columns - 1
        while not self._done.wait(REDRAW_SECONDS):
            print(f"\r{self._text():{width}.{width}}", end="", file=sys.stderr, flush=True)
        print(f"\r{'':{width}}\r", end="", file=sys.stderr, flush=True)
