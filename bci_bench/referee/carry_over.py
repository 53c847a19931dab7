"""Whether one fit of a function bears on the next, and what is said if it does."""

from statistics import fmean

from bci_bench.referee.audit import Outcome
from bci_bench.referee.compare import Yardstick
from bci_bench.referee.player import Player, are_alike
from bci_bench.referee.verdict import Verdict
from bci_bench.sandbox.failure import Failure

N_REFITS = 3
_MOST_NAMES = 5
_CURE = "Make all that learns inside build, and keep nothing from one fit to the next."


def note_shared_state(afresh: Outcome, as_it_came: Outcome, names: list[str], metric: str) -> None:
    """Warn, unless the state made no difference: it may be a counter, a log or a sound cache."""
    without = _summary(as_it_came, metric)
    if _summary(afresh, metric) != without:
        afresh.evidence.warnings.insert(
            0,
            f"Its fits share state: {', '.join(names[:_MOST_NAMES])}. For this result, that was "
            f"put back before each fit and pass. Left as it was, {without}. Unless unseeded "
            f"training explains that, one fit learns from another. {_CURE}",
        )


def check_first_fit_again(outcome: Outcome, player: Player) -> None:
    """For state that cannot be put back, as in a file: the later folds must not change the first.

    Unseeded training changes it too. That is told apart by giving new answers every time, which
    hard labels need not do.
    """
    if not player.first_pass:
        return
    train, runs, cuts, first = player.first_pass
    try:
        again = player.fit_and_play_on(train, runs, cuts)[1]
        if are_alike(first, again):
            return
        is_settled = not Yardstick(first.answers).is_hard and all(
            are_alike(again, player.fit_and_play_on(train, runs, cuts)[1])
            for _ in range(N_REFITS - 1)
        )
    except Failure as failure:
        outcome.verdict, outcome.error = Verdict.of(failure, during_test=True), failure.error
    else:
        finding = "fitted again after the other folds, its first fold gives other answers"
        if not is_settled:
            outcome.evidence.warnings.append(
                f"Its training does not repeat: {finding}. If the cause is no unseeded generator, "
                "but state that a file or a library keeps between fits, the score is too high."
            )
            return
        outcome.verdict = Verdict(
            status="not_repeatable",
            reason=f"shares state between its fits: {finding}, and then always the same ones",
            advice=f"{_CURE} Look for a file or a library that keeps it.",
            during_test=True,
        )
    outcome.scored, outcome.answers = [], []


def _summary(outcome: Outcome, metric: str) -> str:
    if not outcome.scored:
        return f"its status was {outcome.verdict.status}"
    whole = [scored for scored in outcome.scored if not scored.split.key.train_trials]
    return f"its {metric} was {fmean(scored.metrics[metric] for scored in whole):z.3f}"
