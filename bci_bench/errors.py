"""The one exception that the commands show as a message instead of a traceback."""

import errno
from collections.abc import Iterable
from difflib import get_close_matches

DISK_FULL = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


class InputError(Exception):
    """Something that the user can put right. The message names the cause and the cure."""


def suggest(name: str, valid: Iterable[str]) -> str:
    """A sentence that offers the nearest valid name, or else lists them."""
    by_lower = {choice.lower(): choice for choice in valid}
    nearest = get_close_matches(name.lower(), by_lower, n=1)
    if nearest:
        return f"Did you mean '{by_lower[nearest[0]]}'?"
    choices = list(by_lower.values())
    if not choices:
        return "There are none."
    return f"Choose from: {', '.join(choices[:30])}{', ...' if len(choices) > 30 else ''}."


def explain_os_error(error: OSError) -> str:
    is_full = error.errno in DISK_FULL
    name = (is_full and error.filename2) or error.filename  # a copy fills its target's disk
    place = f" ({name})" if name else ""
    if is_full:
        return (
            f"The disk is full{place}. Free some space and run again: earlier results are "
            "unharmed, and finished work is kept."
        )
    if error.errno in (errno.EACCES, errno.EPERM, errno.EROFS, errno.ENOTDIR, errno.EEXIST):
        return f"{error.strerror}{place}. Check the path and its permissions, or give another."
    return f"{error.strerror or error}{place}. Finished work is kept: run again."
