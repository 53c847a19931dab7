"""From one subject's result to its summary."""

from statistics import fmean

from bci_bench.board.cued_summary import CuedSummariser
from bci_bench.board.summary import PEAK, TEST, Scores, Summary, fair_ending, session_pair
from bci_bench.results.model import Result
from bci_bench.tracks.schema import Track


def summarise(result: Result, track: Track) -> Summary:
    """For a result whose verdict is `ok`."""
    scores = {split.name: dict(split.metrics) for split in result.splits}
    scores[TEST] = result.headline
    tested = {session_pair(s.name)[1]: s.metrics["trials"] for s in result.headline_splits}
    scores[TEST]["trials"] = sum(tested.values())
    for ending in {PEAK, fair_ending(track)}:
        _add_session_loss(scores, result, track.score.metric, ending)
    if track.kind == "events":
        return Summary(scores)
    return CuedSummariser(result, track, result.arrays).summary(scores)


def _add_session_loss(scores: Scores, result: Result, metric: str, ending: str) -> None:
    """Validation within the test session less the pair's score: both are of the same trials."""
    losses = []
    for split in result.headline_splits:
        train, test = session_pair(split.name)
        if train != test and (within := scores.get(f"{test}>{test}")):
            losses.append(within[metric + ending] - split.metrics[metric + ending])
            scores[split.name][f"session_loss{ending}"] = losses[-1]
    if len(losses) == len(result.headline_splits):
        scores[TEST][f"session_loss{ending}"] = fmean(losses)
