"""What Landlock leaves open, closed with seccomp: sockets, kernel IPC, and files' metadata.

Each would let one pass leave a message for the next.
"""

import ctypes
import errno
import platform
import struct
import sys
from functools import cache

_PR_SET_PDEATHSIG, _PR_SET_SECCOMP, _PR_SET_CHILD_SUBREAPER = 1, 22, 36
_SECCOMP_MODE_FILTER = 2
_LOAD, _IF_EQUAL, _IF_AT_LEAST, _RETURN = 0x20, 0x15, 0x35, 0x06
_ALLOW, _ERRNO = 0x7FFF0000, 0x00050000
_X32_CALLS = 0x40000000
_CAPABILITY_VERSION_3, _CAP_DAC_OVERRIDE = 0x20080522, 1

# Each row below has the number on x86_64, then on aarch64, where some calls do not exist.
_MACHINES = ("x86_64", "aarch64")
_AUDIT_ARCH = (0xC000003E, 0xC00000B7)
_REFUSED = {
    "socket": (41, 198),
    "shmget": (29, 194),
    "shmat": (30, 196),
    "semget": (64, 190),
    "msgget": (68, 186),
    "mq_open": (240, 180),
    "add_key": (248, 217),
    "request_key": (249, 218),
    "keyctl": (250, 219),
    "truncate": (76, 45),
    "io_uring_setup": (425, 425),
    "file_setattr": (469, 469),
}
# Libraries call these when they copy a file, so they succeed and do nothing.
_IGNORED = {
    "chmod": (90, None),
    "fchmod": (91, 52),
    "fchmodat": (268, 53),
    "fchmodat2": (452, 452),
    "chown": (92, None),
    "fchown": (93, 55),
    "lchown": (94, None),
    "fchownat": (260, 54),
    "utime": (132, None),
    "utimes": (235, None),
    "futimesat": (261, None),
    "utimensat": (280, 88),
    "setxattr": (188, 5),
    "lsetxattr": (189, 6),
    "fsetxattr": (190, 7),
    "setxattrat": (463, 463),
}


def can_filter() -> bool:
    return sys.platform == "linux" and platform.machine() in _MACHINES and sys.maxsize > 2**32


def filter_calls() -> None:
    """Applies to this process and its children for good. Needs no_new_privs, as Landlock does."""
    column = _MACHINES.index(platform.machine())
    refuse = (_RETURN, 0, 0, _ERRNO | errno.EACCES)
    program = [(_LOAD, 0, 0, 4), (_IF_EQUAL, 1, 0, _AUDIT_ARCH[column]), refuse]
    program += [(_LOAD, 0, 0, 0), (_IF_AT_LEAST, 0, 1, _X32_CALLS), refuse]
    for calls, outcome in ((_REFUSED, refuse), (_IGNORED, (_RETURN, 0, 0, _ERRNO))):
        for numbers in calls.values():
            if (number := numbers[column]) is not None:
                program += [(_IF_EQUAL, 0, 1, number), outcome]
    program.append((_RETURN, 0, 0, _ALLOW))
    code = ctypes.create_string_buffer(b"".join(struct.pack("HBBI", *step) for step in program))
    listing = ctypes.create_string_buffer(struct.pack("HP", len(program), ctypes.addressof(code)))
    _prctl(_PR_SET_SECCOMP, _SECCOMP_MODE_FILTER, ctypes.addressof(listing))


def drop_root_powers() -> None:
    """Root keeps only its way past file permissions, which Landlock overrules anyway."""
    header, sets = (ctypes.c_uint32 * 2)(_CAPABILITY_VERSION_3, 0), (ctypes.c_uint32 * 6)()
    _call("capget", header, sets)
    kept = sets[0] & (1 << _CAP_DAC_OVERRIDE)
    _call("capset", header, (ctypes.c_uint32 * 6)(kept, kept, 0, 0, 0, 0))


def adopt_orphans() -> None:
    """Descendants that lose their parent become this process's children, so none can hide."""
    if sys.platform == "linux":
        _prctl(_PR_SET_CHILD_SUBREAPER, 1)


def die_with_parent() -> None:
    if sys.platform == "linux":
        _prctl(_PR_SET_PDEATHSIG, 9)


def _prctl(*arguments: int) -> None:
    _call("prctl", *map(ctypes.c_ulong, [*arguments, 0, 0, 0][:5]))


def _call(function: str, *arguments: object) -> None:
    if getattr(_libc(), function)(*arguments) != 0:
        raise OSError(ctypes.get_errno(), f"{function} failed")


@cache
def _libc() -> ctypes.CDLL:
    return ctypes.CDLL(None, use_errno=True)
