"""The card of a board's data: what was used, and what was left out and why."""

from collections.abc import Iterable, Iterator

from bci_bench.board.ranking import Board
from bci_bench.data.card import DataCard
from bci_bench.report.notices import whole_training
from bci_bench.report.tables.table import Cell, Row, Table, make_table, numeric
from bci_bench.report.text import name_subjects, without_folders

Cells = dict[str, Cell]
_MEANINGS = {
    "of": "The subjects for whom the line holds.",
    "rate (Hz)": "Samples a second.",
    "used": "The channels that every submission is given.",
    "EOG": "The eye channels.",
    "session": "One sitting, by the data set's own name.",
    "left out": "What the files hold and no submission is given, with the reason.",
}


def data_tables(board: Board) -> list[Table]:
    cards, noun = board.results.cards, "Trials" if board.track.kind == "cued" else "Events"
    channels = ((subject, _channels(card)) for subject, card in cards.items())
    trials = ((subject, cells) for subject, card in cards.items() for cells in _sessions(card))
    has_eog = any(card.eog for card in cards.values())
    note = "EOG is given only to a submission that asks for it." if has_eog else ""
    return [
        make_table("Data: channels", _merged(channels), note, meanings=_MEANINGS),
        make_table(
            f"Data: {noun.lower()}",
            _merged(trials),
            n_labels=2,
            meanings=_MEANINGS,
            other_columns=f"How many such {noun.lower()} each subject has.",
        ),
        _folds_table(board),
    ]


def _folds_table(board: Board) -> Table:
    rows = (
        (subject, {"train": numeric(whole.trials, 1), "left out": numeric(whole.left_out, 1)})
        for subject, whole in whole_training(board).items()
        if whole.left_out
    )
    note = (
        "Trials of a fold, on average. One is left out of training if it reaches into the test "
        "signal or its lead-in, or to keep the classes even."
    )
    meanings = _MEANINGS | dict.fromkeys(("train", "left out"), note)
    return make_table("Data: trials that folds leave out", _merged(rows), meanings=meanings)


def _channels(card: DataCard) -> Cells:
    by_reason: dict[str, list[str]] = {}
    for name, reason in card.channels_left_out.items():
        by_reason.setdefault(without_folders(reason), []).append(name)
    left_out = "; ".join(f"{', '.join(names)} ({why})" for why, names in by_reason.items())
    return {
        "rate (Hz)": Cell(f"{card.sfreq:g}", card.sfreq),
        "used": Cell(f"{len(card.channels)}: {', '.join(card.channels)}"),
        "EOG": Cell(", ".join(card.eog)),
        "left out": Cell(left_out or "none"),
    }


def _sessions(card: DataCard) -> Iterator[Cells]:
    for session in dict.fromkeys([*card.trials, *card.trials_left_out]):
        counts, reasons = card.trials.get(session, {}), card.trials_left_out.get(session, {})
        left_out = "; ".join(f"{n}: {without_folders(why)}" for why, n in reasons.items())
        yield {
            "session": Cell(session),
            **{_heading(output): numeric(n, 0) for output, n in counts.items()},
            "left out": Cell(left_out or "none"),
        }


def _heading(output: str) -> str:
    taken = ("of", "session", "left out", "source", "reason")
    return f"{output} (output)" if output in taken else output


def _merged(rows: Iterable[tuple[str, Cells]]) -> Iterator[Row]:
    """One row for all the subjects that would have the same."""
    alike: dict[tuple[tuple[str, Cell], ...], list[str]] = {}
    for subject, cells in rows:
        alike.setdefault(tuple(cells.items()), []).append(subject)
    for items, subjects in alike.items():
        yield Row({"of": Cell(name_subjects(subjects)), **dict(items)})
