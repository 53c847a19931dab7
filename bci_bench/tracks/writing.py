"""Users' text as it must stand in a track file."""

import json
import re


def toml_text(value: str | float | list[str]) -> str:
    """TOML's strings and lists are JSON's, but that DEL must be escaped too."""
    return json.dumps(value, ensure_ascii=False).replace("\x7f", r"\u007f")


def toml_entry(key: str, value: str | float | list[str]) -> str:
    return f"{key if re.fullmatch('[A-Za-z0-9_-]+', key) else toml_text(key)} = {toml_text(value)}"
