"""Where on a time course a score was read."""

from bci_bench.ways.way import Way

Reading = tuple[float, float]
"""The seconds from the cue, and the score."""


def reading(way: Way, metric: str, scores: dict[str, float]) -> Reading | None:
    """Of the fair score if `metric` is that, and else of the peak. Of means, both are means."""
    score, time = (way.fair, "decision_time") if metric == way.fair else (way.score, "peak_time")
    return (scores[time], scores[score]) if time in scores else None


def describe_dots(way: Way, metric: str) -> str:
    name = way.heading(way.fair if metric == way.fair else way.score)
    dot = f"A dot is the {name}, at the time where it was read."
    if not way.has_peak:
        return dot
    return f"{dot} Where that time varies, the dot is at the mean, and may lie off the curve."
