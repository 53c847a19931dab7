"""In words: how each row stands, and what a run would play and why."""

from bci_bench.printing import first_few
from bci_bench.workspace.lineup import Due, Lineup
from bci_bench.workspace.rows import reasons_in_words, stored_rows

MOST_NAMES = 6


def row_states(lineup: Lineup) -> list[tuple[str, str, str]]:
    """Each stored row's name, state and reason."""
    lines = []
    for row in stored_rows(lineup):
        name = f"{row.name} (answers from elsewhere)" if row.is_outside else row.name
        lines.append((name, row.state.value, row.reason(row.state)))
    return lines


def why_due(lineup: Lineup) -> list[str]:
    """A line on how much a run would play, then one for each reason. Empty if nothing is due."""
    if not (due := lineup.due()):
        return []
    by_name: dict[str, dict[str, str]] = {}
    for job in due:
        by_name.setdefault(job.variant.label or job.variant.name, {})[job.subject] = job.reason
    names: dict[str, list[str]] = {}
    for name, reasons in by_name.items():
        names.setdefault(reasons_in_words(reasons, len(lineup.subjects)), []).append(name)
    count = f"{len(due)} evaluation{'s are' if len(due) > 1 else ' is'} due on {lineup.track.name}"
    return [f"{count}{_time_before(due)}."] + [
        f"{first_few(names, MOST_NAMES)}: {reason}." for reason, names in names.items()
    ]


def _time_before(due: list[Due]) -> str:
    if not (known := [job.seconds for job in due if job.seconds is not None]):
        return ""
    seconds = sum(known)
    took = f"{seconds / 60:.0f} min" if seconds > 90 else f"{max(seconds, 1):.0f} s"
    which = "that" if len(known) == len(due) else f"{len(known)} of them"
    return f"; {which} took about {took} on one core before"
