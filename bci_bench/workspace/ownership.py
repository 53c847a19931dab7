"""One run at a time in a results folder. The system frees the lock, however the run ends."""

import os
import socket
import threading
import time
from pathlib import Path

import psutil
from filelock import BaseFileLock, FileLock, Timeout

from bci_bench.errors import InputError
from bci_bench.workspace.lineup import WORK_FOLDER, make_work_folder

LOCK_PATIENCE_SECONDS = 2
_OWNER_VARIABLE = "BCI_BENCH_OWNER"


def claim(results: Path) -> BaseFileLock:
    """Lock the folder. Jobs started from this process stop when it does."""
    make_work_folder(results)
    lock = FileLock(results / WORK_FOLDER / "run.lock")
    try:
        lock.acquire(timeout=LOCK_PATIENCE_SECONDS)
    except Timeout:
        raise InputError(
            f"Another run is using {results}. Wait for it, or give another folder with --results."
        ) from None
    os.environ[_OWNER_VARIABLE] = f"{os.getpid()}@{socket.gethostname()}"
    return lock


def stop_with_owner() -> None:
    """A job that outlived a killed run would write into the next one."""
    pid, _, host = os.environ.get(_OWNER_VARIABLE, "").partition("@")
    if host == socket.gethostname():
        threading.Thread(target=_watch, args=(int(pid),), daemon=True).start()


def _watch(pid: int) -> None:
    try:
        while psutil.Process(pid).status() != psutil.STATUS_ZOMBIE:
            time.sleep(0.2)
    except psutil.NoSuchProcess:
        pass
    except psutil.AccessDenied:
        return
    os._exit(1)
