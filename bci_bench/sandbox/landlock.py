"""Linux's Landlock: a worker reads code and libraries, and writes its scratch folder alone."""

import os
import site
import sys
import sysconfig
from collections.abc import Iterable, Iterator
from contextlib import suppress
from pathlib import Path

from bci_bench.files import PACKAGE
from bci_bench.sandbox import syscalls
from bci_bench.sandbox.limits import NOT_SANDBOXED

_SYSTEM = (
    *("/bin", "/lib", "/lib64", "/usr/bin", "/usr/lib", "/usr/lib64", "/usr/local/lib"),
    *("/usr/share/fonts", "/usr/share/zoneinfo", "/etc/ld.so.cache", "/etc/localtime"),
    *("/dev/random", "/dev/urandom", "/dev/zero", "/proc/cpuinfo", "/proc/meminfo", "/proc/stat"),
    *("/sys/devices/system/cpu", "/sys/fs/cgroup"),
)


def sandbox_level() -> str:
    """What this system can enforce. It takes Linux 5.13 and a 64-bit Python on x86 or ARM."""
    if not syscalls.can_filter():
        return NOT_SANDBOXED
    import py_landlock

    try:
        abi = py_landlock.get_abi_version()
    except (py_landlock.LandlockError, OSError):
        return NOT_SANDBOXED
    return f"Landlock {abi} and seccomp"


def readable_paths(code: Iterable[Path], hidden: Iterable[Path]) -> list[Path]:
    """`code`, Python and the system's libraries, less whatever is `hidden` among them."""
    roots = [*code, PACKAGE, *_SYSTEM, *site.getsitepackages(), sysconfig.get_path("stdlib")]
    roots += [site.getusersitepackages(), *os.environ.get("LD_LIBRARY_PATH", "").split(os.pathsep)]
    for prefix in (sys.prefix, sys.base_prefix):
        roots += [Path(prefix, name) for name in ("bin", "lib", "pyvenv.cfg")]
    resolved = {Path(str(root)).resolve() for root in roots if Path(str(root)).is_absolute()}
    secrets = {path.resolve() for path in hidden}
    paths = {path for root in resolved if root.exists() for path in _around(root, secrets)}
    return sorted(path for path in paths if paths.isdisjoint(path.parents))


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
    """The rules, made ready once, since a fork pays for every page that it touches.

    A process that enters must not have started a thread.
    """

    def __init__(self, readable: Iterable[str]) -> None:
        import py_landlock
        from py_landlock import AccessFs, abi, prctl

        self._kernel, self._no_new_privileges = py_landlock, prctl.set_no_new_privs
        version = py_landlock.get_abi_version()
        known = abi.get_supported_fs(version)
        self._handled = py_landlock.RulesetAttr(
            handled_access_fs=known,
            handled_access_net=abi.get_supported_net(version),
            scoped=abi.get_supported_scope(version),
        )
        read, run = AccessFs.READ_FILE | AccessFs.READ_DIR, AccessFs.READ_FILE | AccessFs.EXECUTE
        write = AccessFs.WRITE_FILE | AccessFs.TRUNCATE | AccessFs.REFER
        write |= AccessFs.MAKE_REG | AccessFs.MAKE_DIR | AccessFs.MAKE_SYM
        write |= AccessFs.REMOVE_FILE | AccessFs.REMOVE_DIR
        self._read, self._read_write = int(read), int((read | write) & known)
        self._rules = {
            str(path): int(run | read if path.is_dir() else run)
            for path in map(Path, readable)
            if path.exists()
        }
        self._rules[os.devnull] = int(AccessFs.READ_FILE | AccessFs.WRITE_FILE)

    def enter_as_parent(self, home: str) -> None:
        """Children can only narrow these rules, and each needs its own folder of /proc."""
        self._restrict({"/proc": self._read, home: self._read_write})
        syscalls.drop_root_powers()
        syscalls.filter_calls()

    def narrow_to_worker(self, scratch: str) -> None:
        self._restrict({"/proc/self": self._read, scratch: self._read_write})

    def _restrict(self, own: dict[str, int]) -> None:
        self._no_new_privileges()
        ruleset = self._kernel.create_ruleset(self._handled)
        for path, access in (self._rules | own).items():
            with suppress(FileNotFoundError):
                place = os.open(path, os.O_PATH)
                rule = self._kernel.PathBeneathAttr(allowed_access=access, parent_fd=place)
                self._kernel.add_rule(ruleset, rule)
                os.close(place)
        self._kernel.restrict_self(ruleset, None)
        os.close(ruleset)
