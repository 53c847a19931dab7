"""Making forks cheap. Their cost grows with the number of pages, and a huge one stands for 512."""

import ctypes
import sys
from pathlib import Path

_SIZE = 2**21
_MADV_COLLAPSE = 25  # from Linux 6.1; an older one refuses, and nothing changes


def gather_memory() -> None:
    """Move this process's own memory into huge pages, where the system lets it."""
    if sys.platform != "linux":
        return
    advise = ctypes.CDLL(None).madvise
    advise.argtypes = ctypes.c_size_t, ctypes.c_size_t, ctypes.c_int
    for line in Path("/proc/self/maps").read_text(errors="replace").splitlines():
        span, access, _, _, _, *name = line.split()
        if access == "rw-p" and name in ([], ["[heap]"]):
            start, stop = (int(address, 16) for address in span.split("-"))
            # One at a time, since a call stops at the first that was never touched.
            for page in range(-(-start // _SIZE) * _SIZE, stop - _SIZE + 1, _SIZE):
                advise(page, _SIZE, _MADV_COLLAPSE)
