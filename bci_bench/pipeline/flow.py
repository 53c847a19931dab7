"""What the Snakefile asks of Python: each rule's inputs and resources, and a place to run.

`plan.py` says which jobs are due, and `notes.py` tells Snakemake. Whatever job Snakemake then
starts does its work: one that was current has been forced. No hook is used, so all this holds in
a module and under --no-hooks.
"""

import atexit
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from functools import cache
from itertools import chain
from pathlib import Path
from typing import Any

from snakemake.exceptions import WorkflowError
from snakemake.io import ancient

from bci_bench.data.others import group_of
from bci_bench.errors import InputError, explain_os_error
from bci_bench.evaluation.request import Request
from bci_bench.files import from_here, remove_partial_files, write_file
from bci_bench.pipeline import deleting, handover, listings
from bci_bench.pipeline.internals import Internals
from bci_bench.pipeline.jobs import Job
from bci_bench.pipeline.notes import write_notes
from bci_bench.pipeline.paths import Paths
from bci_bench.pipeline.plan import Step, must_download, plan
from bci_bench.pipeline.warm import JobFailed, Pool
from bci_bench.results.store import WORK_FOLDER
from bci_bench.sandbox.submission import read_submission
from bci_bench.workspace.board_file import require_own_folder
from bci_bench.workspace.lineup import Lineup, Variant
from bci_bench.workspace.ownership import claim
from bci_bench.workspace.resolving import board_lineups

LIGHT_MB, HEAVY_MB = 1500, 4000
"""For one evaluation; a network or many subjects' signal makes it heavy."""

Wildcards = Any
Inputs = Callable[[Wildcards], list[str]]

_FORCED = "it is forced"
_claim_once = cache(claim)  # Snakemake reads a module's Snakefile once for each `use rule`


class Flow:
    def __init__(self, config: Mapping[str, Any], workflow: Any) -> None:
        config = dict(config)
        self._is_handed_over = bool(config.pop(handover.CONFIG_KEY, False))
        self._work = Path(str(config.get("results", "results"))).expanduser() / WORK_FOLDER
        self._lineups: dict[str, Lineup] = {}
        self._variants: dict[tuple[str, str, str], Variant] = {}
        self._order: dict[tuple[str, str, str], int] = {}
        self._plans: dict[str, dict[Step, str]] = {}
        self._read, self._tell_once = cache(read_submission), cache(handover.tell)
        self._pools = {"fetch": Pool(), "others": Pool()}  # one process remembers dead hosts
        with self._explained():
            self._snakemake = Internals(workflow)
            self._request = Request.from_config(config)
            if "{" in str(self._request.results):
                raise InputError("Snakemake reads braces as wildcards. Use bci-bench run instead.")
            lineups = (
                handover.read(self._work) if self._is_handed_over else board_lineups(self._request)
            )
            self._enter(lineups)
            self._most_mb = self._snakemake.share_resources(cap_memory=not self._request.cluster)
        names = [[c.track.name, *c.subjects, *(v.name for v in c.variants)] for c in lineups]
        self._asked = lineups
        self._paths = Paths(self._work.parent, lineups[0].results_folder, chain(*names))
        self.results_prefix = self._paths.prefix
        self.work_prefix = self._paths.of(lineups[0].work) + "/"

    def targets(self, _: Wildcards) -> list[str]:
        with self._explained():
            for lineup in self._asked:  # before Snakemake looks which files exist
                self._plan(lineup)
        return [self._output(lineup, Step("report")) for lineup in self._asked]

    def note(self, rule: str) -> Inputs:
        """The input that says why the job is due."""

        def find_note(wildcards: Wildcards) -> list[str]:
            lineup, step = self._lineup(wildcards), self._step(rule, wildcards)
            with self._explained():
                reason = self._plan(lineup).get(step)
            if reason and not (self._is_handed_over or deleting.is_asked_for()):
                self._tell_once(f"{rule} {lineup.track.name} is due for {step}: {reason}")
            note = self._paths.of(step.note(lineup))
            return [note if reason else ancient(note)]

        return find_note

    def track_file(self, wildcards: Wildcards) -> list[str]:
        track = self._lineup(wildcards).track
        name = Path(track.reference).name
        return _sources([track.folder / name, track.folder / f"{name}.toml"])[:1]

    def recordings(self, wildcards: Wildcards) -> list[str]:
        """A subject's files, or the job that downloads them."""
        lineup, subject = self._lineup(wildcards), self._subject(wildcards)
        if must_download(lineup, subject):
            return [self._output(lineup, Step("fetch", subject))]
        if not lineup.source.has_files(subject):
            return []
        return _sources(lineup.source.files(subject) or [])

    def submission_files(self, wildcards: Wildcards) -> list[str]:
        submission = self._read(self._variant(wildcards).path)
        return _sources([submission.path / name for name in submission.files] or [submission.path])

    def prepared_for_fit(self, wildcards: Wildcards) -> list[str]:
        """The subject; with other subjects, their list and the job that fits for the group."""
        lineup, step = self._lineup(wildcards), self._step("evaluate", wildcards)
        needed = [Step("prepare", step.subject)]
        if lineup.needs_others(self._read(self._variant(wildcards).path)):
            needed.append(Step("choose_others"))
            first = group_of(lineup.track, step.subject, lineup.subjects)[0]
            if first != step.subject:
                needed.append(Step("evaluate", first, step.variant))
        outputs = [self._output(lineup, earlier) for earlier in needed]
        if self._plan(lineup).get(step):
            return outputs
        # Preparing the data again costs no fit.
        return [*map(ancient, outputs)]

    def prepared(self, wildcards: Wildcards) -> list[str]:
        lineup = self._lineup(wildcards)
        return [self._output(lineup, Step("prepare", subject)) for subject in lineup.subjects]

    def records(self, wildcards: Wildcards) -> list[str]:
        """Of the submission that the wildcards name, or else of all."""
        lineup = self._lineup(wildcards)
        variants = [self._variant(wildcards)] if wildcards.get("submission") else lineup.variants
        steps = (Step("evaluate", s, variant) for variant in variants for s in lineup.subjects)
        return list(dict.fromkeys(self._output(lineup, step) for step in steps))

    def collected(self, wildcards: Wildcards) -> list[str]:
        lineup = self._lineup(wildcards)
        steps = (Step("collect", "", variant) for variant in listings.listed(lineup))
        return [self._output(lineup, step) for step in steps]

    def memory(self, megabytes: int) -> int:
        return min(megabytes, self._most_mb)

    def evaluation_memory(self, wildcards: Wildcards) -> int:
        submission = self._read(self._variant(wildcards).path)
        is_heavy = submission.requires or self._lineup(wildcards).needs_others(submission)
        return self.memory(HEAVY_MB if is_heavy else LIGHT_MB)

    def submission_by_submission(self, wildcards: Wildcards) -> int:
        """A priority that keeps one submission's jobs together, so that it is imported once."""
        return -self._order[self._key(wildcards)]

    def report_threads(self, wildcards: Wildcards) -> int:
        """Only the last track's figures get several cores: the others' are drawn beside jobs."""
        return 4 if self._lineup(wildcards) is list(self._lineups.values())[-1] else 1

    def run(self, rule: str, wildcards: Wildcards, output: Any, log: Any, threads: int = 1) -> None:
        lineup, step = self._lineup(wildcards), self._step(rule, wildcards)
        note = Path(self._paths.of(step.note(lineup)))
        with self._explained():
            handover.note_job(self._work)
            if rule in ("choose_others", "collect"):
                lineup.look_again()
                write_file(step.output(lineup), _listing(lineup, step))
            else:
                job = Job(
                    rule=rule,
                    output=step.output(lineup),
                    log=Path(log[0]).absolute(),
                    subject=step.subject,
                    variant=step.variant,
                    threads=threads,
                    forced=note.read_text(encoding="utf-8").partition("\n")[0] in ("", _FORCED),
                )
                if line := self._pools["fetch" if rule == "fetch" else "others"].run(lineup, job):
                    handover.tell(f"{rule} {lineup.track.name}: {line}")
                if job.forced and rule == "evaluate":
                    self._spare_group(lineup, step)
            self._paths.mirror(output)
            write_file(note, "")

    def _spare_group(self, lineup: Lineup, step: Step) -> None:
        """A group's first job has fitted for all, so the others' need not force that again."""
        first, *rest = group_of(lineup.track, step.subject, lineup.subjects)
        if step.subject == first:
            for subject in rest:
                note = Step("evaluate", subject, step.variant).note(lineup)
                write_file(Path(self._paths.of(note)), f"it is fitted with subject {first}\n")

    def _plan(self, lineup: Lineup) -> dict[Step, str]:
        """Made once, by the main process. A cluster's jobs go by its notes."""
        if not self._plans:
            self._take_charge()
        if (name := lineup.track.name) not in self._plans:
            self._plans[name] = (
                self._publish_plan(lineup) if self._snakemake.is_main_process else {}
            )
        return self._plans[name]

    def _take_charge(self) -> None:
        results = self._request.results_folder
        self._snakemake.leave_alone(lambda path: self._is_output(path.as_posix()))
        if self._snakemake.is_main_process:
            self._snakemake.lift_default_job_rate()
            if not self._is_handed_over:
                _claim_once(results)
            remove_partial_files(self._work)

    def _is_output(self, path: str) -> bool:
        folders = [self.work_prefix]
        folders += [self._paths.of(lineup.folder) + "/" for lineup in self._lineups.values()]
        return path.startswith(tuple(folders))

    def _publish_plan(self, lineup: Lineup) -> dict[Step, str]:
        remove_partial_files(lineup.output)
        listings.make_way(lineup)
        reasons = plan(lineup)
        for step in reasons:
            rule, output = _declared_rule(lineup, step), Path(self._output(lineup, step))
            if rule in self._request.force or self._snakemake.is_forced(rule, output):
                reasons[step] = _FORCED
        write_notes(lineup, reasons, self._paths)
        if deleting.is_asked_for():
            made = [step for step in reasons if Path(self._output(lineup, step)).exists()]
            atexit.register(deleting.delete_remains, lineup, made, self._paths)
        return reasons

    def _enter(self, lineups: list[Lineup]) -> None:
        for lineup in lineups:
            require_own_folder(lineup)
            self._lineups[lineup.track.name] = lineup
            for variant in lineup.variants:
                key = lineup.track.name, variant.name, variant.point
                self._variants.setdefault(key, variant)
                self._order.setdefault(key, len(self._order))

    def _output(self, lineup: Lineup, step: Step) -> str:
        return self._paths.of(step.output(lineup))

    def _step(self, rule: str, wildcards: Wildcards) -> Step:
        subject = self._subject(wildcards)
        if subject and subject not in self._lineup(wildcards).subjects:
            self._refuse(wildcards)
        return Step(
            rule, subject, self._variant(wildcards) if wildcards.get("submission") else None
        )

    def _variant(self, wildcards: Wildcards) -> Variant:
        self._lineup(wildcards)
        if self._key(wildcards) not in self._variants:
            self._refuse(wildcards)
        return self._variants[self._key(wildcards)]

    def _refuse(self, wildcards: Wildcards) -> None:
        with self._explained():
            raise InputError(
                f"{wildcards.track} has no such submission or subject: {', '.join(wildcards)}. "
                "Name them with --config submissions=... subjects=..."
            )

    def _lineup(self, wildcards: Wildcards) -> Lineup:
        """A track that is asked for by path need not be in the config too."""
        if (name := self._paths.meant(wildcards.track)) not in self._lineups:
            track = f"{name}.toml" if Path(f"{name}.toml").is_file() else name
            with self._explained():
                self._enter(board_lineups(self._request.model_copy(update={"tracks": [track]})))
        return self._lineups[name]

    def _subject(self, wildcards: Wildcards) -> str:
        return self._paths.meant(wildcards.get("subject", ""))

    def _key(self, wildcards: Wildcards) -> tuple[str, str, str]:
        track, submission = map(self._paths.meant, (wildcards.track, wildcards.submission))
        return track, submission, wildcards.get("point", "")

    @contextmanager
    def _explained(self) -> Iterator[None]:
        """Snakemake shows the message, and `bci-bench` finds it afterwards."""
        try:
            yield
        except (InputError, JobFailed, OSError) as error:
            message = explain_os_error(error) if isinstance(error, OSError) else str(error)
            if self._is_handed_over:
                handover.note_failure(self._work, message, isinstance(error, JobFailed))
            raise WorkflowError(message) from None


def _sources(paths: list[Path]) -> list[str]:
    """Files that no rule makes. Their content decides what is due, and never their timestamp.

    Snakemake cannot take a name with braces, or a file that is dated in the future.
    """
    now = time.time()
    files = [path for path in paths if path.is_file() and path.stat().st_mtime <= now]
    return [ancient(name.as_posix()) for name in map(from_here, files) if "{" not in str(name)]


def _listing(lineup: Lineup, step: Step) -> str:
    if step.variant:
        return listings.results_of(lineup, step.variant)
    return listings.others_of(lineup)


def _declared_rule(lineup: Lineup, step: Step) -> str:
    """A sweep has two rules under other names."""
    in_a_sweep = {"evaluate": "try_point", "report": "report_sweep"}
    return in_a_sweep.get(step.rule, step.rule) if lineup.purpose == "sweep" else step.rule
