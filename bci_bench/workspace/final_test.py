"""Playing a sweep's best settings on the test data, with the whole audit."""

import ast
from collections.abc import Callable

from bci_bench.board.sweep import FinalScore, ScoredPoint, best_of, score_points
from bci_bench.errors import InputError
from bci_bench.files import hash_values
from bci_bench.results.model import Result
from bci_bench.results.store import save_result
from bci_bench.sandbox.submission import read_submission
from bci_bench.workspace.attempts import count_versions, note_version
from bci_bench.workspace.judging import LineupJudge
from bci_bench.workspace.lineup import Lineup, Variant
from bci_bench.workspace.records import as_record
from bci_bench.workspace.reporting import Gathered


def final_test(sweep: Lineup, board: Lineup, tell: Callable[[str], None]) -> list[FinalScore]:
    """For each submission, the point that validates best. `board` has the whole track.

    A point's records lie beside the sweep's, so it is played once and never becomes a row.
    """
    points = score_points(Gathered(sweep).sweep())
    for subject in board.subjects:
        tell(f"reading subject {subject}")
        board.prepare(subject, board.offline)
    for subject, problem in board.broken().items():
        if sweep.usable(subject):  # its scores would be means over other subjects
            raise InputError(
                f"The test data of subject {subject} cannot be used: {problem.rstrip('.')}. "
                "Mend it, or leave the subject out with --subjects."
            )
    finals = []
    with LineupJudge() as judge:
        for name in dict.fromkeys(scored.point.submission for scored in points):
            best = best_of([scored for scored in points if scored.point.submission == name])
            if best:
                variant = sweep.variants[points.index(best)]
                finals.append(_test(best, variant, sweep, board, judge, tell))
    return finals


def _test(
    best: ScoredPoint,
    variant: Variant,
    sweep: Lineup,
    board: Lineup,
    judge: LineupJudge,
    tell: Callable[[str], None],
) -> FinalScore:
    point = hash_values(variant.settings, board.track.fingerprint)[:16]
    variant = variant.model_copy(update={"point": point})
    submission, results = read_submission(variant.path), {}
    for subject in filter(sweep.usable, board.subjects):
        result = board.stored(variant.folder, subject)
        if not (result and board.is_done(variant, submission, subject)):
            tell(f"{variant.label}, subject {subject}")
            played = judge.play_variant(board, variant, submission, subject)
            result = as_record(board, played.result, submission, board.repeat)
            board.keep_out_of_git()
            note_version(board.folder, _as_version(result), played.subject, board.track)
            save_result(board.folder / variant.folder, result, played.outcome.scored)
        results[subject] = result
    versions = {subject: _as_version(result) for subject, result in results.items()}
    counted = count_versions(board.folder, {variant.name: versions})
    return FinalScore(best, results, counted[variant.name])


def _as_version(result: Result) -> Result:
    """Other settings make another version of a submission, just as an edit does."""
    info = result.submission
    if not ast.literal_eval(info.settings or "{}"):
        return result
    info = info.model_copy(update={"sha256": hash_values(info.sha256, info.settings)})
    return result.model_copy(update={"submission": info})
