"""Other people's words, made safe to show."""

import re

_UNPRINTABLE = re.compile(
    "[\x00-\x08\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]"
)


def printable(text: object, limit: int | None = None) -> str:
    """Cut at `limit`, and without control characters, which steer terminals and spoil an SVG."""
    return _UNPRINTABLE.sub("\ufffd", str(text)[:limit])
