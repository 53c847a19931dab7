"""Numbers as the boards print them, and other people's text made harmless in each format."""

import csv
import io
import re
from collections.abc import Iterable, Sequence

from bci_bench.files import hash_values
from bci_bench.names import consecutive
from bci_bench.printing import printable, without_paths

# An underscore inside a word is no markup, and names are full of them.
_MARKDOWN = re.compile(r"[\\`*\[\]|~$#]|(?<![^\W_])_|_(?![^\W_])")
_QUOTED_FOLDER = re.compile(r"""(?<!\w)(['"])(?:/|[A-Za-z]:\\)[^'"\n]*[/\\]""")


def one_line(text: str, limit: int | None = None) -> str:
    """Text that is longer than `limit` loses its middle, as names often differ at the end."""
    text = printable(" ".join(text.split()))
    if limit is None or len(text) <= limit:
        return text
    tail = (limit - 1) // 3
    return f"{text[: limit - 1 - tail]}…{text[len(text) - tail :]}"


def markdown(text: str) -> str:
    text = _MARKDOWN.sub(r"\\\g<0>", one_line(text))
    return text.replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;")


def markdown_block(text: str) -> str:
    """For the start of a line, where a dash or a number would begin a list."""
    return re.sub(r"^(\d*)([-+=.)])(?!\d)", r"\1\\\2", markdown(text))


def csv_text(rows: Iterable[Sequence[str]]) -> str:
    """A cell that a spreadsheet would run as a formula gets an apostrophe in front."""

    def harmless(cell: str) -> str:
        is_number = re.fullmatch(r"-[0-9.]+(e[-+]?[0-9]+)?", cell)
        is_formula = cell.lstrip().startswith(("=", "+", "-", "@")) and not is_number
        return printable(f"'{cell}" if is_formula else cell)

    buffer = io.StringIO()
    csv.writer(buffer, lineterminator="\n").writerows(map(harmless, row) for row in rows)
    return buffer.getvalue()


def slug(name: str) -> str:
    """A file name without dots that is safe in a link, and distinct on any file system."""
    if re.fullmatch("[a-z0-9][a-z0-9_-]{0,59}", name):
        return name
    return f"{re.sub('[^a-z0-9]+', '_', name.lower())[:40]}-{hash_values(name)[:8]}"


def without_folders(text: str) -> str:
    """As `without_paths`, and also where a quoted path has spaces, as in a command."""
    return without_paths(_QUOTED_FOLDER.sub(r"\1.../", text))


def number(value: float | None, decimals: int = 3, sign: str = "") -> str:
    """Empty for None, and never a negative zero. `sign="+"` marks positive values."""
    return "" if value is None else f"{value:{sign}z.{decimals}f}"


def p_value(value: float | None) -> str:
    return "<0.001" if value is not None and value < 0.001 else number(value)


def count(n: int, noun: str) -> str:
    return f"{n:,} {noun}{'' if n == 1 else 's'}"


def name_subjects(subjects: Sequence[str]) -> str:
    """Such as "subject 4" or "subjects 1-5, 8"."""
    spans = consecutive(subjects)
    listed = ", ".join(f"{s[0]}-{s[-1]}" if len(s) > 2 else ", ".join(s) for s in spans)
    return f"subject{'' if len(subjects) == 1 else 's'} {listed}"


def sentence(text: str) -> str:
    text = text.strip()
    return text if not text or text[-1] in ".!?" else f"{text}."


def capitalised(text: str) -> str:
    return text[:1].upper() + text[1:]
