"""The referee's outcome on one subject, in sentences."""

from statistics import fmean

import numpy as np

from bci_bench.referee.audit import Outcome, Scored
from bci_bench.referee.verdict import Verdict
from bci_bench.results.describing import split_scores
from bci_bench.results.model import headline_splits
from bci_bench.scoring.nulls import chance_level, null_of_mean
from bci_bench.tracks.schema import Track


def of_failure(name: str, verdict: Verdict) -> list[str]:
    reason = f"is skipped: {verdict.reason}" if verdict.status == "skipped" else verdict.reason
    stop = "" if reason.endswith((".", "?")) else "."
    return [f"{name} {reason}{stop}", verdict.details, verdict.advice]


def of_success(outcome: Outcome, track: Track, backing: list[str]) -> list[str]:
    evidence, timing = outcome.evidence, outcome.timing
    counted = f"{evidence.proved_answers:,} of {evidence.answers:,} answers"
    if evidence.proved_answers == evidence.answers:
        proof = f"Proved causal: all {evidence.answers:,} answers."
    elif "proved" in backing:
        proof = f"Proved causal: {counted}, all the scored ones among them. The rest is sampled."
    else:
        proof = f"Proved causal: {counted}, chosen at random. The score is sampled."
    score, *more = _scores(outcome.scored, track)
    lines = [
        f"{score} ({', '.join(backing)})",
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
    metric, names = track.score.metric, {s.name for s in headline_splits(split_scores(scored))}
    counted = [part for part in scored if part.split.name in names]

    def mean(name: str) -> str:
        return f"{metric} {fmean(part.metrics[name] for part in counted):.6f}"

    def chance(name: str) -> str:
        nulls = [(part.split.test[0].session, part.arrays[name]) for part in counted]
        return f"chance reaches {chance_level(null_of_mean(nulls, np.random.default_rng(0))):.2f}"

    parts = "sessions" if counted[0].split.cross_validated else "session pairs"
    pairs = f", the mean of {len(counted)} {parts}" if len(scored) > 1 else ""
    if track.kind == "events":
        return [f"{mean(metric)}{pairs}"]
    if track.score.at is not None:
        return [
            f"{mean(metric)} at the decision, {track.score.at:g} s{pairs}; {chance('null_peaks')}"
        ]
    when = "" if pairs else f" at {counted[0].metrics['peak_time']:.2f} s"
    return [
        f"held-out {mean(f'{metric}_held_out')}{pairs}; {chance('null_held_out')}",
        f"Peak: {mean(metric)}{when}; {chance('null_peaks')}.",
    ]
