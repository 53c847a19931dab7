"""Running a module in a network namespace that holds nothing but `lo`.

No setting confines Lab Streaming Layer to loopback, so tests and benchmarks run it only here.
"""

import runpy
import socket
import struct
import subprocess
import sys
from functools import cache
from importlib.util import find_spec
from pathlib import Path

CHECKOUT = Path(__file__).parents[2]
_SET_FLAGS, _UP_LOOPBACK_RUNNING_MULTICAST = 0x8914, 0x1 | 0x8 | 0x40 | 0x1000


def command(module, *arguments):
    """To be run in the checkout."""
    inside = [sys.executable, "-m", "tests.live.namespace", module, *map(str, arguments)]
    return ["unshare", "-rn", *inside]


@cache
def obstacle():
    """Why Lab Streaming Layer cannot be run here; empty if it can."""
    if not find_spec("pylsl"):
        return "pylsl is not installed"
    try:
        subprocess.run(command("stat"), cwd=CHECKOUT, check=True, capture_output=True)
    except (OSError, subprocess.CalledProcessError):
        return "there is no network namespace with lo alone (unshare -rn)"
    return ""


def require_loopback_alone():
    names = [name for _, name in socket.if_nameindex()]
    if names != ["lo"]:
        sys.exit(f"This runs only where lo is the one interface, and here are {names}.")


if __name__ == "__main__":
    import fcntl

    require_loopback_alone()
    with socket.socket() as any_socket:
        flags = struct.pack("16sH22x", b"lo", _UP_LOOPBACK_RUNNING_MULTICAST)
        fcntl.ioctl(any_socket, _SET_FLAGS, flags)
    del sys.argv[0]
    runpy.run_module(sys.argv[0], run_name="__main__", alter_sys=True)
