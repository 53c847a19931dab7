"""The tables and the plots of a sweep."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from bci_bench.board.inputs import SweepResults
from bci_bench.board.sweep import ScoredPoint, best_of, score_points
from bci_bench.report.figures.plot import Plot, draw_all
from bci_bench.report.figures.sweep import draw_grid, draw_line
from bci_bench.report.notices import SIMULATED
from bci_bench.report.output import remove_others, write_together
from bci_bench.report.render import render
from bci_bench.report.tables.table import Cell, Row, Table, make_table, numeric
from bci_bench.report.terminal import MAX_REASON, wrap
from bci_bench.report.text import csv_text, name_subjects, number, one_line, sentence, slug

COLUMNS = ("metric", "training", "validation", "seconds", "status", "validation_peak", "warnings")
LISTED_COLUMNS = ("table", "submission", "published_training", "published_validation")


@dataclass(frozen=True)
class SweepTable:
    """One table of a paper, or a whole grid."""

    table: Table
    remarks: list[str]
    plot: Plot | None


def publish_sweep(results: SweepResults, folder: Path) -> None:
    """Write sweep.csv, sweep.md, board.txt and a figure for each table that has a score."""
    points = score_points(results)
    subjects = [subject for subject in results.subjects if subject not in results.broken]
    names = ", ".join(dict.fromkeys(scored.point.submission for scored in points))
    where = f"on {results.track.name}, {name_subjects(subjects)}"
    tables: dict[tuple[str, str], list[ScoredPoint]] = {}
    for scored in points:
        tables.setdefault((scored.point.table, scored.point.submission), []).append(scored)
    parts = [_part(results, table, where, len(tables) > 1) for table in tables.values()]
    remarks = _general_remarks(results, points)
    heading = [f"Sweep of {names} {where}", results.note]
    if results.simulated:
        heading.insert(1, SIMULATED)
    text = ["\n".join(map(wrap, heading))]
    for part in parts:
        lines = [one_line(part.table.title), part.table.plain(), *map(wrap, part.remarks)]
        text.append("\n".join(filter(None, lines)))
    context = {"results": results, "title": f"{names} {where}", "parts": parts, "remarks": remarks}
    files = {
        "sweep.csv": _csv(results, points),
        "sweep.md": render("sweep.md", **context),
        "board.txt": "\n\n".join([*text, "\n".join(map(wrap, remarks))]) + "\n",
        **draw_all([part.plot for part in parts if part.plot], folder),
    }
    write_together(folder, files)
    remove_others(folder, "sweep*.svg", files)


def _keywords(points: list[ScoredPoint]) -> list[str]:
    return list(dict.fromkeys(keyword for scored in points for keyword in scored.point.typed))


def _heading(keyword: str) -> str:
    taken = (*COLUMNS, *LISTED_COLUMNS, "published", "difference")
    return f"{keyword} (keyword)" if keyword in taken else keyword


def _published(results: SweepResults, scored: ScoredPoint) -> dict[str, float]:
    return {} if results.simulated else scored.point.published


def _csv(results: SweepResults, points: list[ScoredPoint]) -> str:
    keywords = _keywords(points)
    is_list = len({p.point.submission for p in points}) > 1
    is_list |= any(p.point.table or p.point.published for p in points)
    rows = [[*map(_heading, keywords), *COLUMNS, *(LISTED_COLUMNS if is_list else ())]]
    for scored in points:
        row = [
            *(scored.point.typed.get(keyword, "") for keyword in keywords),
            results.track.way.score,
        ]
        row += [
            number(scored.training, 6),
            number(scored.validation, 6),
            number(scored.seconds),
            scored.status,
        ]
        row += [number(scored.peak, 6), " ".join(map(sentence, scored.warnings))]
        if is_list:
            theirs = map(_published(results, scored).get, ("training", "validation"))
            row += [
                scored.point.table,
                scored.point.submission,
                *(number(value, 6) for value in theirs),
            ]
        rows.append(row)
    return csv_text(rows)


def _part(
    results: SweepResults, points: list[ScoredPoint], where: str, several: bool
) -> SweepTable:
    first, keywords = points[0].point, _keywords(points)
    varied = [k for k in keywords if len({scored.point.typed.get(k) for scored in points}) > 1]
    shown = (varied or keywords) if first.table else keywords
    name = results.track.way.heading(results.track.way.fair)

    def label(scored: ScoredPoint, chosen: list[str] = shown) -> str:
        typed = scored.point.typed
        return " ".join(f"{k}={typed[k]}" for k in chosen if k in typed) or "defaults"

    remarks = []
    if fixed := [keyword for keyword in keywords if keyword not in shown]:
        remarks.append(f"All with {label(points[0], fixed)}.")
    if best := best_of(points):
        changed = ", which did not run as typed" if best.warnings else ""
        remarks.append(
            f"Best: {label(best)}{changed}, with validation {name} {number(best.validation)}."
        )
    for scored in points:
        if scored.reason:
            reason = sentence(one_line(scored.reason, MAX_REASON))
            remarks.append(f"{label(scored)}: {scored.status} on {reason}")
        remarks += [f"{label(scored)}: {sentence(warning)}" for warning in scored.warnings]
    title = first.submission if several else ""
    if first.table:
        title = f"Table {first.table}: {first.submission}"
    table = make_table(title, (_row(results, scored, shown) for scored in points))
    path = (
        f"sweep-{slug(f'{first.table}-{first.submission}'.replace('.', '_'))}.svg"
        if several
        else "sweep.svg"
    )
    subtitle = f"{title or first.submission} {where}"
    plot = (
        _plot(points, varied or keywords[-1:], name, path, subtitle, results.simulated)
        if best
        else None
    )
    return SweepTable(table, remarks, plot)


def _row(results: SweepResults, scored: ScoredPoint, keywords: list[str]) -> Row:
    track, theirs = results.track, _published(results, scored)
    peak, fair = (track.way.heading(m) for m in (track.way.score, track.way.fair))
    published = theirs.get("validation")
    gap = None if published is None or scored.peak is None else scored.peak - published
    return Row(
        {_heading(keyword): Cell(scored.point.typed.get(keyword, "")) for keyword in keywords}
        | {
            f"training {peak}": numeric(scored.training),
            "published training": numeric(theirs.get("training"), 2),
            f"validation {fair}": numeric(scored.validation),
            f"validation {peak}": numeric(scored.peak),
            "published": numeric(published, 2),
            "difference": numeric(gap, sign="+"),
            "seconds": numeric(scored.seconds, 2),
            "status": Cell(f"{scored.status}, see below" if scored.warnings else scored.status),
        }
    )


def _general_remarks(results: SweepResults, points: list[ScoredPoint]) -> list[str]:
    remarks = ["Means over subjects; seconds are for fitting and answering all folds."]
    if any(scored.point.published for scored in points):
        remarks.append(
            "Published values are left out, as this data is simulated."
            if results.simulated
            else "The difference is ours, scored by the source's rule, less the published value."
        )
    for subject, reason in results.broken.items():
        remarks.append(f"Subject {subject} is broken and left out. {sentence(reason)}")
    return remarks


def _plot(
    points: list[ScoredPoint],
    varied: list[str],
    metric: str,
    path: str,
    subtitle: str,
    simulated: bool,
) -> Plot:
    """One varied keyword gives lines. Of several, the last gives the columns of a grid."""
    *others, last = varied or [""]
    places = [
        (", ".join(p.point.typed.get(k, "") for k in others), p.point.typed.get(last, "defaults"))
        for p in points
    ]
    rows, columns = (list(dict.fromkeys(labels)) for labels in zip(*places, strict=True))
    scores = np.full((2, len(rows), len(columns)), np.nan)
    for (row, column), point in zip(places, points, strict=True):
        scores[:, rows.index(row), columns.index(column)] = point.training, point.validation
    data: dict[str, object] = {"columns": columns, "xlabel": last, "metric": metric}
    if not others:
        title = "Training and validation"
        data |= {"training": scores[0, 0], "validation": scores[1, 0]}
        return Plot(path, title, subtitle, simulated, "", draw_line, data)
    grid = {"rows": rows, "ylabel": ", ".join(others), "scores": scores[1]}
    return Plot(path, f"Validation {metric}", subtitle, simulated, "", draw_grid, data | grid)
