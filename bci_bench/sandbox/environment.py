"""A worker's environment. It is built from nothing, since the user's may hold tokens and paths."""

import os
import sys
from pathlib import Path

from bci_bench.sandbox.code_files import user_cache

# One thread makes forking safe, results repeatable, and "times real time" mean one core.
_THREAD_COUNTS = (
    *("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"),
    *("VECLIB_MAXIMUM_THREADS", "NUMBA_NUM_THREADS"),
)
FONT_LIST_VARIABLE = "MPLCONFIGDIR"
# glibc then keeps one chunk's or run's arrays for the next, instead of asking the system again.
KEEP_FREED_MEMORY = {"MALLOC_MMAP_THRESHOLD_": str(2**25), "MALLOC_TRIM_THRESHOLD_": str(2**29)}
_INHERITED = ("LD_LIBRARY_PATH", "OPENBLAS_CORETYPE", "OPENBLAS_L2_SIZE", "SYSTEMROOT")
_SCRATCH = ("HOME", "USERPROFILE", "TMPDIR", "TEMP", "XDG_CACHE_HOME", "NUMBA_CACHE_DIR")


def scratch_variables(scratch: str) -> dict[str, str]:
    return dict.fromkeys(_SCRATCH, scratch)


def environment(scratch: str) -> dict[str, str]:
    return {
        **{name: os.environ[name] for name in _INHERITED if name in os.environ},
        **scratch_variables(scratch),
        **dict.fromkeys(_THREAD_COUNTS, "1"),
        "PATH": os.pathsep.join([str(Path(sys.executable).parent), os.defpath]),
        "PYTHONPATH": os.pathsep.join(filter(None, sys.path)),
        "PYTHONHASHSEED": "0",
        "PYTHONUNBUFFERED": "1",
        "PYTHONUTF8": "1",
        "USER": "submission",
        "NO_COLOR": "1",
        # pyRiemann imports matplotlib, which would list all fonts afresh in each new home.
        FONT_LIST_VARIABLE: str(user_cache() / "bci-bench" / "matplotlib"),
        "JOBLIB_MULTIPROCESSING": "0",
        "MNE_LOGGING_LEVEL": "warning",
        **KEEP_FREED_MEMORY,
    }
