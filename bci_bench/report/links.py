"""Where a row's page and figures lie in its track's folder."""

from urllib.parse import urlencode

from bci_bench.board.rows import SubmissionRow
from bci_bench.report.text import slug

COMPARE_PAGE = "compare.html"


def file_stem(row: SubmissionRow) -> str:
    return f"{'outside.' if row.outside else ''}{slug(row.name)}"


def page_of(row: SubmissionRow) -> str:
    return f"submissions/{file_stem(row)}.html"


def comparison_of(first: str, second: str) -> str:
    return f"{COMPARE_PAGE}?{urlencode({'a': first, 'b': second}, errors='replace')}"
