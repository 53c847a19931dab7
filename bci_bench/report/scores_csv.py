"""scores.csv and ranking.csv: a board for programs, the same bytes for the same results."""

from collections.abc import Iterator, Sequence

from bci_bench.board.ranking import Board
from bci_bench.board.rows import NOT_RUN, SubmissionRow
from bci_bench.names import natural_key
from bci_bench.report.text import csv_text, number
from bci_bench.splits.split import TEST
from bci_bench.ways.summary import Scores

COLUMNS = ("submission", "subject", "split", "metric", "value", "status")
RANKING_COLUMNS = ("rank", "name", "kind", "score", "best_rank", "worst_rank")


def scores_csv(submissions: Sequence[SubmissionRow], metric: str) -> str:
    rows: list[Sequence[str]] = [COLUMNS]
    for row in (row for row in submissions if not row.outside):
        for subject, status in row.statuses.items():
            if status == "ok":
                rows += _rows(row.name, subject, row.summaries[subject].scores)
            elif status != NOT_RUN:
                rows.append((row.name, subject, TEST, metric, "", status))
        rows += _rows(row.name, "all", row.overall)
    return csv_text(rows)


def ranking_csv(board: Board) -> str:
    rows: list[Sequence[str]] = [RANKING_COLUMNS]
    for standing in board.standings:
        kind = "submission" if isinstance(standing.holder, SubmissionRow) else "published"
        score, ranks = number(standing.score, 6), map(str, standing.could_be)
        rows.append([str(standing.rank), standing.name, kind, score, *ranks])
    return csv_text(rows)


def _rows(name: str, subject: str, scores: Scores) -> Iterator[Sequence[str]]:
    for split in sorted(scores, key=lambda split: (split != TEST, natural_key(split))):
        for metric, value in sorted(scores[split].items()):
            yield name, subject, split, metric, number(value, 6), "ok"
