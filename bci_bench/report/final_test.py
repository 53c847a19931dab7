"""The table that sets a sweep's training, validation and test scores side by side."""

from pathlib import Path
from statistics import fmean

from bci_bench.board.sweep import FinalScore
from bci_bench.report.notices import SIMULATED
from bci_bench.report.output import write_together
from bci_bench.report.render import render
from bci_bench.report.tables.table import Cell, Row, make_table, numeric
from bci_bench.report.terminal import MAX_REASON, wrap
from bci_bench.report.text import csv_text, name_subjects, number, one_line, sentence
from bci_bench.tracks.schema import Track

PAGE = "final.md"
_SCORES = ("training", "validation", "validation_peak", "test", "test_peak")
_NOTE = (
    "Each submission's settings were chosen by validation, and then played on the test data. "
    "Scores are means over subjects. Each choice counts as a version scored on this test set. "
    "If you change a submission after seeing this, declare TUNED_ON."
)


def publish_final(
    finals: list[FinalScore], track: Track, simulated: bool, command: str, folder: Path
) -> str:
    """Write final.md and final.csv. Returns the same for a terminal."""
    subjects = name_subjects(list(finals[0].results))
    title = f"Final test on {track.name}, {subjects}: {track.way.heading(track.way.score)}"
    table = make_table("", (_row(final, track) for final in finals))
    remarks = [line for final in finals for line in _remarks(final)] + [_NOTE]
    lines = [["submission", "settings", "metric", *_SCORES, "status", "versions"]]
    for final in finals:
        scores = _scores(final, track)
        lines.append(
            [
                *(final.best.point.submission, _settings(final), track.way.score),
                *(number(scores[name], 6) for name in _SCORES),
                *(final.status, str(final.versions)),
            ]
        )
    context = {"table": table, "remarks": remarks, "simulated": simulated, "command": command}
    page = render(PAGE, title=title, **context)
    write_together(folder, {PAGE: page, "final.csv": csv_text(lines)})
    heading = [title, SIMULATED] if simulated else [title]
    return "\n".join([*heading, "", table.plain(), "", *map(wrap, remarks)])


def _scores(final: FinalScore, track: Track) -> dict[str, float | None]:
    def on_test(metric: str) -> float | None:
        results = final.results.values()
        return fmean(r.headline[metric] for r in results) if final.status == "ok" else None

    best, way = final.best, track.way
    values = best.training, best.validation, best.peak, on_test(way.fair), on_test(way.score)
    return dict(zip(_SCORES, values, strict=True))


def _row(final: FinalScore, track: Track) -> Row:
    scores, way = _scores(final, track), track.way
    peak = " peak" if way.has_peak else ""
    cells = {
        "submission": Cell(final.best.point.submission),
        f"training{peak}": numeric(scores["training"]),
        f"validation{peak}": numeric(scores["validation_peak"]),
        f"test{peak}": numeric(scores["test_peak"]),
    }
    if way.has_peak:
        cells["held-out validation"] = numeric(scores["validation"])
        cells["held-out test"] = numeric(scores["test"])
    return Row(cells | {"versions": numeric(final.versions, 0), "status": Cell(final.status)})


def _settings(final: FinalScore) -> str:
    return " ".join(f"{key}={value}" for key, value in final.best.point.typed.items())


def _remarks(final: FinalScore) -> list[str]:
    name, results = final.best.point.submission, final.results.values()
    lines = [f"{name} ran with {_settings(final) or 'its defaults'}."]
    marks = dict.fromkeys(mark for result in results for mark in result.backing)
    if marks:
        lines.append(f"{name} is marked: {', '.join(marks)}.")
    if final.failure:
        reason = sentence(one_line(final.failure.verdict.reason, MAX_REASON))
        lines.append(f"{name}: {final.status} on subject {final.failure.subject}: {reason}")
    warnings = dict.fromkeys(warning for r in results for warning in r.evidence.warnings)
    return lines + [f"{name}: {sentence(warning)}" for warning in warnings]
