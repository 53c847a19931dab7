"""Publishing an open board of an earlier release, which stored no numbers, from its files."""

import html
import re
import shutil
from contextlib import suppress
from pathlib import Path

from markdown_it import MarkdownIt

from bci_bench.errors import InputError
from bci_bench.files import decode_text, hash_values, write_file
from bci_bench.report.board_files import read_board
from bci_bench.report.notices import SIMULATED
from bci_bench.report.render import render
from bci_bench.report.site.index import SUMMARY_FILE, TrackSummary
from bci_bench.report.text import name_subjects

LEADERBOARD = "leaderboard.md"
# A list of what goes, not of what stays: a new kind of working file is then private by default.
_TABLES = (LEADERBOARD, "leaderboard.tex", "ranking.csv", "scores.csv")
_PAGES = ("index.html", SUMMARY_FILE, "submissions/*.html", "figures/*.svg")
_CONFLICT = re.compile(rb"^(<{7}|>{7}) ", re.MULTILINE)


def has_pages(folder: Path) -> bool:
    """Whether it has pages of this very board. A pull may bring newer tables alone."""
    page = folder / "index.html"
    if not (page.is_file() and (folder / SUMMARY_FILE).is_file()):
        return False
    return _seal(_leaderboard_text(folder)).encode() in page.read_bytes()


def _seal(leaderboard: str) -> str:
    """The last line of a board's page, which ties it to its leaderboard.md."""
    return f"<!-- {LEADERBOARD} {hash_values(leaderboard.split())[:16]} -->"


def copy_board(folder: Path, to: Path) -> None:
    """A board without pages, as in git, gets one page made of its leaderboard.md and figures."""
    if has_pages(folder):
        _copy(folder, (*_TABLES, *_PAGES), to)
        return
    if not (folder / LEADERBOARD).is_file():
        raise InputError(
            f"{folder} has neither its pages nor {LEADERBOARD}, and publish needs one of them. "
            "Make the board again with bci-bench run."
        )
    text, tables = _leaderboard_text(folder), _copy(folder, _TABLES, to)
    # The others may be left from before a track was hidden, and its file may not be here to say.
    figures = _copy(folder, ("ranking.svg", "figures/ranking.svg"), to)
    summary = _summary(folder, text)
    body = MarkdownIt("commonmark", {"html": False}).enable("table").disable("image").render(text)
    context = {"title": summary.title, "name": folder.name, "simulated": False}
    page = render("committed.html", body=body, figures=figures, tables=tables, **context)
    write_file(to / "index.html", page)
    write_file(to / SUMMARY_FILE, summary.model_dump_json(indent=2) + "\n")


def _leaderboard_text(folder: Path) -> str:
    path = folder / LEADERBOARD
    return decode_text(path.read_bytes(), path) if path.is_file() else ""


def _copy(folder: Path, patterns: tuple[str, ...], to: Path) -> list[str]:
    """Links are left out, as they may lead to anything."""
    names = []
    for path in (path for pattern in patterns for path in sorted(folder.glob(pattern))):
        name = path.relative_to(folder)
        if path.is_file() and path.resolve() == folder.resolve() / name:
            if _CONFLICT.search(path.read_bytes()):
                raise InputError(
                    f"{path} holds the markers of a merge conflict. Restore it, or make the board "
                    "again with bci-bench run."
                )
            (to / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(path, to / name)
            names.append(name.as_posix())
    return names


def _summary(folder: Path, leaderboard: str) -> TrackSummary:
    """The board's own, with every row linked to the one page; or else what its tables tell."""
    with suppress(OSError, ValueError):
        summary = TrackSummary.model_validate_json((folder / SUMMARY_FILE).read_bytes())
        for place in summary.places:
            place.page = "index.html"
        return summary
    board, heading = read_board(folder), leaderboard.partition("\n")[0].removeprefix("# ")
    return TrackSummary(
        title=html.unescape(re.sub(r"\\(.)", r"\1", heading)) or folder.name,
        description="",
        simulated=SIMULATED in leaderboard,
        coverage=name_subjects(board.subjects) if board.subjects else "",
        metric="score",
        n_ranked=len(board.ours),
        n_unranked=len(board.names) - len(board.ours),
        n_published=len(board.published),
        leaders=[],  # the tables do not say which rows are above chance
    )
