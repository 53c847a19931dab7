"""The logger `bci_bench.downloads`. As MNE's does, it shows its lines unless it is told not to."""

import logging
import sys
from contextlib import suppress

from bci_bench.data.sources.base import PROGRESS_PREFIX
from bci_bench.printing import printable


class _Shown(logging.Handler):
    """Looks its stream up each time, since a notebook replaces it."""

    stream = "stderr"

    def emit(self, record: logging.LogRecord) -> None:
        stream = getattr(sys, self.stream)
        with suppress(OSError):  # a closed pipe must not end a download
            stream.write(f"{PROGRESS_PREFIX}{printable(record.getMessage())}\n")
            stream.flush()


shown = _Shown()
news = logging.getLogger("bci_bench.downloads")
news.addHandler(shown)
news.setLevel(news.level or logging.INFO)
news.propagate = False
