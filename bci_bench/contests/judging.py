"""Evaluating a contest's submissions on its prepared data, and storing the records."""

from pathlib import Path

from bci_bench.contests.contest import Contest, Variant
from bci_bench.contests.recording import as_record, portable
from bci_bench.contests.versions import note_version
from bci_bench.data.others import group_of
from bci_bench.data.recording import Subject
from bci_bench.evaluation.evaluating import Evaluation, evaluate_subject
from bci_bench.evaluation.request import describe_subjects, limit_options, limits_of
from bci_bench.files import write_file
from bci_bench.referee.audit import Procedure
from bci_bench.referee.evaluator import Evaluator, Others, derived_seed
from bci_bench.results.model import Result
from bci_bench.results.store import save_result
from bci_bench.sandbox.launcher import ForkServers
from bci_bench.sandbox.submission import Submission

_PROCEDURES = {"board": Procedure(), "sweep": Procedure(control=False, training_score=True)}


class Judge:
    """Keeps the last submission's processes, since its own imports can take many seconds."""

    def __init__(self) -> None:
        self._open: tuple[object, Evaluator] | None = None
        self._servers = ForkServers()
        self._others: dict[tuple[str, str], Subject] = {}

    def play(
        self, contest: Contest, variant: Variant, submission: Submission, name: str
    ) -> Evaluation:
        evaluator, subject = self._evaluator(contest, submission), contest.load(name)
        seed = derived_seed(contest.data_now(name, None).data_sha256, submission)
        others, procedure = self._others_of(contest, submission, name), _PROCEDURES[contest.purpose]
        return evaluate_subject(evaluator, subject, others, procedure, seed, variant.settings)

    def play_and_store(
        self, contest: Contest, variant: Variant, submission: Submission, name: str
    ) -> Result:
        evaluation = self.play(contest, variant, submission, name)
        result, reference = evaluation.result, portable(contest, variant.reference)
        if contest.registered.get(variant.name) != variant.path:
            # A bare name in a record means the registered submission, so a folder gets its "./".
            reference = f"./{reference}" if reference == variant.name else reference
            result.submission.path = result.submission.reference = reference
        result = as_record(contest, result, submission, _command(contest, reference, result))
        folder = contest.folder / variant.folder
        log = folder.parent.with_name("logs") / folder.name / f"{name}.log"
        if evaluation.printed:
            write_file(log, evaluation.printed)
        else:
            log.unlink(missing_ok=True)
        if contest.purpose == "board":
            note_version(contest.folder, result, contest.load(name), contest.track)
        save_result(folder, result, evaluation.outcome.scored if contest.purpose == "board" else [])
        return result

    def close(self) -> None:
        self.dismiss()
        self._servers.close()

    def dismiss(self) -> None:
        """End the last submission's processes."""
        self._others = {}
        if self._open:
            evaluator, self._open = self._open[1], None
            evaluator.close()

    def _evaluator(self, contest: Contest, submission: Submission) -> Evaluator:
        key = id(contest), submission.path, submission.sha256, contest.limits
        if not self._open or self._open[0] != key:
            self.dismiss()
            hidden = [contest.data_folder, contest.results_folder]
            hidden += [path for name in contest.subjects for path in _files_of(contest, name)]
            evaluator = Evaluator(submission, contest.track, contest.limits, hidden, self._servers)
            self._open = key, evaluator
        return self._open[1]

    def _others_of(self, contest: Contest, submission: Submission, name: str) -> Others:
        """Subjects that are held out together have the same others, which are loaded once."""
        if not contest.needs_others(submission):
            return Others((name,))
        names = contest.others(name, submission.uses_eog)
        keys = [(other, contest.data_now(other, None).data_sha256) for other in names]
        self._others = {key: self._others.get(key) or contest.load(key[0]) for key in keys}
        return Others(group_of(contest.track, name, contest.subjects), list(self._others.values()))


def _files_of(contest: Contest, subject: str) -> list[Path]:
    if prepared := contest.prepared(subject):
        return [contest.source.root / name for name in prepared.files]
    return (contest.source.files(subject) or []) if contest.source.has_files(subject) else []


def _command(contest: Contest, reference: str, result: Result) -> list[str]:
    """The words that repeat this evaluation."""
    limits = limit_options(contest.limits, limits_of(contest.track))
    if contest.purpose == "sweep":
        return ["sweep", *contest.command_words, *limits]
    words = ["audit", reference, "--track", contest.track.reference, "--subjects", result.subject]
    words += ["--seed", str(result.provenance.seed)]
    if result.others:
        words += ["--others", describe_subjects(contest.subjects)]
    return [*words, *contest.data_option, *limits]
