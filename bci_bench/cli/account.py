"""The referee's outcome on one subject, in sentences."""

from statistics import fmean

import numpy as np

from bci_bench.referee.audit import Outcome
from bci_bench.referee.verdict import Verdict
from bci_bench.report.text import count
from bci_bench.scoring.nulls import chance_level, null_of_mean
from bci_bench.splits.split import headline_keys
from bci_bench.tracks.schema import Track
from bci_bench.ways.summary import HELD_OUT
from bci_bench.ways.way import Scored


def of_failure(name: str, verdict: Verdict) -> list[str]:
    reason = f"is skipped: {verdict.reason}" if verdict.status == "skipped" else verdict.reason
    stop = "" if reason.endswith((".", "?")) else "."
    return [f"{name} {reason}{stop}", verdict.details, verdict.advice]


def of_success(outcome: Outcome, track: Track, marks: list[str]) -> list[str]:
    evidence, timing = outcome.evidence, outcome.timing
    counted = f"{evidence.proved_answers:,} of {evidence.answers:,} answers"
    if evidence.proved_answers == evidence.answers:
        proof = f"Proved causal: all {evidence.answers:,} answers."
    elif "proved" in marks:
        proof = f"Proved causal: {counted}, all the scored ones among them. The rest is sampled."
    else:
        proof = f"Proved causal: {counted}, chosen at random. The score is sampled."
    score, *more = _scores(outcome.scored, track)
    lines = [
        f"{score} ({', '.join(marks)})",
        *more,
        proof,
        f"Forgiven: {evidence.forgiven_flips} isolated flips." if evidence.forgiven_flips else "",
        f"Control: {evidence.control}",
        f"Training repeats, and took {timing.fit:.2f} s.",
        f"It answers at {timing.signal / timing.compute:,.0f} times real time.",
    ]
    if timing.latency_median is not None and timing.latency_worst is not None:
        lines.append(
            f"Latency for 40 ms blocks: median {1000 * timing.latency_median:.2f} ms, "
            f"worst {1000 * timing.latency_worst:.2f} ms."
        )
    return lines


def _scores(scored: list[Scored], track: Track) -> list[str]:
    way, keys = track.way, headline_keys(part.split.key for part in scored)
    counted = [part for part in scored if part.split.key in keys]

    def line(score: str, when: str) -> str:
        text = (
            f"{score.removesuffix(HELD_OUT)} {fmean(p.metrics[score] for p in counted):.6f}{when}"
        )
        if score not in way.nulls:
            return text
        nulls = [(part.split.test[0].session, part.arrays[way.nulls[score]]) for part in counted]
        level = chance_level(null_of_mean(nulls, np.random.default_rng(0)))
        return f"{text}; chance reaches {level:.2f}"

    has_parts = sum(not part.split.key.train_trials for part in scored) > 1
    parts = f", the mean of {count(len(counted), track.scheme.parts)}" if has_parts else ""
    if not way.has_peak:
        at = "" if track.score.at is None else f" at the decision, {track.score.at:g} s"
        return [line(way.score, at + parts)]
    when = "" if parts else f" at {counted[0].metrics['peak_time']:.2f} s"
    return [f"held-out {line(way.fair, parts)}", f"Peak: {line(way.score, when)}."]
