"""scores.csv: every number of a track in long form, the same bytes for the same results."""

from collections.abc import Iterator, Sequence

from bci_bench.board.rows import NOT_RUN, SubmissionRow
from bci_bench.board.summary import TEST, Scores
from bci_bench.names import natural_key
from bci_bench.report.text import csv_text, number

COLUMNS = ("submission", "subject", "split", "metric", "value", "status")


def scores_csv(entries: Sequence[SubmissionRow], metric: str) -> str:
    rows: list[Sequence[str]] = [COLUMNS]
    for entry in (entry for entry in entries if not entry.outside):
        for subject, status in entry.statuses.items():
            if status == "ok":
                rows += _rows(entry.name, subject, entry.summaries[subject].scores)
            elif status != NOT_RUN:
                rows.append((entry.name, subject, TEST, metric, "", status))
        rows += _rows(entry.name, "all", entry.overall)
    return csv_text(rows)


def _rows(name: str, subject: str, scores: Scores) -> Iterator[Sequence[str]]:
    for split in sorted(scores, key=lambda split: (split != TEST, natural_key(split))):
        for metric, value in sorted(scores[split].items()):
            yield name, subject, split, metric, number(value, 6), "ok"
