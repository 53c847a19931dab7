"""Linux's Landlock: a worker reads code and libraries, and writes its scratch folder alone."""

import os
import site
import sys
import sysconfig
from collections.abc import Iterable, Iterator
from importlib.util import find_spec
from pathlib import Path

from bci_bench.files import PACKAGE
from bci_bench.sandbox import syscalls
from bci_bench.sandbox.limits import NOT_SANDBOXED

_FIRST_ABI_WITH_NETWORK = 4
_SYSTEM = (
    *("/bin", "/lib", "/lib64", "/usr/bin", "/usr/lib", "/usr/lib64", "/usr/local/lib"),
    *("/usr/share/fonts", "/usr/share/zoneinfo", "/etc/ld.so.cache", "/etc/localtime"),
    *("/dev/random", "/dev/urandom", "/dev/zero", "/proc/cpuinfo", "/proc/meminfo", "/proc/stat"),
    *("/sys/devices/system/cpu", "/sys/fs/cgroup"),
)


def sandbox_level() -> str:
    """What this system can enforce."""
    if sys.platform != "linux":
        return NOT_SANDBOXED
    import py_landlock

    try:
        abi = py_landlock.get_abi_version()
    except (py_landlock.LandlockError, OSError):
        return NOT_SANDBOXED
    if syscalls.can_filter():
        return f"Landlock {abi} and seccomp"
    return f"Landlock {abi}" if abi >= _FIRST_ABI_WITH_NETWORK else NOT_SANDBOXED


def readable_paths(submission: Path, packages: Iterable[str], hidden: Iterable[Path]) -> list[Path]:
    """The submission, Python and the system's libraries, less whatever is `hidden` among them."""
    roots = [submission, PACKAGE, *_SYSTEM, *site.getsitepackages(), sysconfig.get_path("stdlib")]
    roots += [site.getusersitepackages(), *os.environ.get("LD_LIBRARY_PATH", "").split(os.pathsep)]
    for prefix in (sys.prefix, sys.base_prefix):
        roots += [Path(prefix, name) for name in ("bin", "lib", "pyvenv.cfg")]
    for package in packages:
        # An editable install lies elsewhere. A bare folder on the path has no origin.
        if package and (spec := find_spec(package)) and spec.has_location and spec.origin:
            roots += spec.submodule_search_locations or [spec.origin]
    resolved = {Path(str(root)).resolve() for root in roots if Path(str(root)).is_absolute()}
    secrets = {path.resolve() for path in hidden}
    return sorted({path for root in resolved if root.exists() for path in _around(root, secrets)})


def _around(root: Path, secrets: set[Path]) -> Iterator[Path]:
    """Landlock grants whole trees, so one that holds a secret is granted branch by branch."""
    inside = {secret for secret in secrets if root in secret.parents}
    if not inside:
        yield root
        return
    for branch in root.iterdir():
        if branch not in inside and not branch.is_symlink():
            yield from _around(branch, inside)


class Sandbox:
    """Built once and applied in each forked worker, which must not have started a thread."""

    def __init__(self, readable: Iterable[str]) -> None:
        from py_landlock import AccessFs, Landlock

        self._rules = Landlock(strict=False)
        for path in filter(Path.exists, map(Path, readable)):
            listing = AccessFs.READ_DIR if path.is_dir() else AccessFs(0)
            self._rules.add_path_rule(path, access=AccessFs.READ_FILE | AccessFs.EXECUTE | listing)
        self._rules.add_path_rule(os.devnull, access=AccessFs.READ_FILE | AccessFs.WRITE_FILE)
        self._move = AccessFs.REFER

    def enter(self, scratch: str) -> None:
        self._rules.allow_read("/proc/self").allow_read_write(scratch)
        self._rules.add_path_rule(scratch, access=self._move).apply()
        syscalls.drop_root_powers()
        if syscalls.can_filter():
            syscalls.filter_calls()
