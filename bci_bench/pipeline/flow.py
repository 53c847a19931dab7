"""What the Snakefile asks of Python: the rules' inputs, their hashes, and a place to run.

Snakemake decides what is due, from those inputs and hashes. Three things it cannot do:

- See into a file. An output that is damaged, made from other recordings, worth another try or
  made without its knowledge would pass for current, so `verify` opens each and forces such ones.
- Keep a process. Imports take longer than most jobs, so `run` hands them to warm processes, and
  `submission_by_submission` keeps one submission's jobs together.
- Free its lock after a kill. `start` takes one that the system frees.
"""

import json
import sys
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from functools import cache
from itertools import chain
from pathlib import Path
from typing import Any

import psutil
from snakemake.exceptions import WorkflowError

from bci_bench.contests.board_file import require_own_folder
from bci_bench.contests.contest import WORK_FOLDER, Contest, Variant
from bci_bench.contests.fingerprints import fingerprints
from bci_bench.contests.ownership import claim
from bci_bench.contests.reporting import Gathered, report_hash
from bci_bench.contests.resolving import board_contests
from bci_bench.data.others import group_of, needs_others
from bci_bench.errors import InputError, explain_os_error
from bci_bench.evaluation.request import Request
from bci_bench.files import remove_partial_files, write_file
from bci_bench.pipeline import handover, listings
from bci_bench.pipeline.jobs import Job
from bci_bench.pipeline.paths import Paths
from bci_bench.pipeline.warm import JobFailed, Pool
from bci_bench.sandbox.submission import read_submission
from bci_bench.tracks.moabb_source import MoabbSource

MEMORY_SHARE = 0.8
LIGHT_MB, HEAVY_MB = 1500, 4000
"""For one evaluation; a network or many subjects' signal makes it heavy."""

Wildcards = Any
Inputs = Callable[[Wildcards], list[str]]


class Flow:
    def __init__(self, config: Mapping[str, Any], workflow: Any) -> None:
        self._workflow, self._config = workflow, dict(config)
        self._is_handed_over = bool(self._config.pop(handover.CONFIG_KEY, False))
        self._work = Path(str(config["results"])).expanduser() / WORK_FOLDER
        with self._explained():
            self._request = Request.from_config(self._config)
            if "{" in str(self._request.results):
                raise InputError("Snakemake reads braces as wildcards. Use bci-bench run instead.")
            contests = (
                handover.read(self._work) if self._is_handed_over else board_contests(self._request)
            )
            self._contests: dict[str, Contest] = {}
            self._variants: dict[tuple[str, str, str], Variant] = {}
            self._order: dict[tuple[str, str, str], int] = {}
            self._enter(contests)
        names = [[c.track.name, *c.subjects, *(v.name for v in c.variants)] for c in contests]
        self._paths = Paths(self._work.parent, contests[0].results_folder, chain(*names))
        self.results_prefix = self._paths.prefix
        self.work_prefix = self._paths.of(contests[0].work) + "/"
        self.code, self._read = fingerprints(), cache(read_submission)
        reports = (
            c.output / ("index.html" if c.purpose == "board" else "sweep.md") for c in contests
        )
        self.targets = list(map(self._paths.of, reports))
        self._pools = {"fetch": Pool(), "others": Pool()}  # one process remembers dead hosts
        workflow.register_resource("downloads", 1)
        self._most_mb = sys.maxsize
        if "mem_mb" in workflow.global_resources:
            self._most_mb = workflow.global_resources["mem_mb"].value
        elif workflow.is_main_process and not self._request.cluster:
            self._most_mb = int(MEMORY_SHARE * psutil.virtual_memory().total / 2**20)
            workflow.register_resource("mem_mb", self._most_mb)

    def _enter(self, contests: list[Contest]) -> None:
        for contest in contests:
            require_own_folder(contest)
            self._contests[contest.track.name] = contest
            for variant in contest.variants:
                key = contest.track.name, variant.name, variant.point
                self._variants.setdefault(key, variant)
                self._order.setdefault(key, len(self._order))

    def for_subjects(self, pattern: str) -> Inputs:
        return lambda w: [
            pattern.format(**dict(w.items()), subject=self._paths.spelt(subject))
            for subject in self.subjects(w)
        ]

    def for_submissions(self, pattern: str) -> Inputs:
        return lambda w: [
            pattern.format(track=w.track, submission=self._paths.spelt(variant.name))
            for variant in self._contest(w).variants
        ]

    def sweep_results(self, w: Wildcards) -> list[str]:
        contest = self._contest(w)
        return list(dict.fromkeys(map(self._paths.of, contest.result_files())))

    def download_if_missing(self, w: Wildcards) -> list[str]:
        contest, subject = self._contest(w), self._subject(w)
        if not isinstance(contest.track.data, MoabbSource) or contest.cache.is_ready(subject):
            return []
        is_there = contest.source.has_files(subject)
        return [] if is_there else [self._paths.of(contest.fetch_note(subject))]

    def others_if_needed(self, w: Wildcards) -> list[str]:
        """The list of others, and the result of the subject whose job fits for this one too."""
        contest, variant = self._contest(w), self._variant(w)
        if not needs_others(contest.track, self._read(variant.path).other_subjects):
            return []
        first = group_of(contest.track, self._subject(w), contest.subjects)[0]
        leader = [self._paths.of(contest.folder / variant.folder / f"{first}.json")]
        return [f"{self.work_prefix}others/{w.track}.json", *leader * (first != self._subject(w))]

    def subjects(self, w: Wildcards) -> list[str]:
        return self._contest(w).subjects

    def track_hash(self, w: Wildcards) -> str:
        return self._contest(w).track.fingerprint

    def report_hash(self, w: Wildcards) -> str:
        return report_hash(self._contest(w))

    def submission_hash(self, w: Wildcards) -> str:
        variant = self._variant(w)
        return self._contest(w).made_from(variant, self._read(variant.path))

    def memory(self, megabytes: int) -> int:
        return min(megabytes, self._most_mb)

    def evaluation_memory(self, w: Wildcards) -> int:
        submission = self._read(self._variant(w).path)
        others = needs_others(self._contest(w).track, submission.other_subjects)
        return self.memory(HEAVY_MB if others or submission.requires else LIGHT_MB)

    def submission_by_submission(self, w: Wildcards) -> int:
        return -self._order[self._key(w)]

    def report_threads(self, w: Wildcards) -> int:
        """Only the last track's figures get several cores: the others' are drawn beside jobs."""
        return 4 if self._contest(w) is list(self._contests.values())[-1] else 1

    def verify(self, rule: str) -> Inputs:
        """An input function that adds no file, but forces an output that only looks current."""

        def force_if_unsound(w: Wildcards) -> list[str]:
            declared = self._workflow.get_rule(_declared(rule, w))
            output = declared.output[0].apply_wildcards(dict(w.items()))
            with self._explained():
                if self._workflow.is_main_process and Path(output).exists():
                    hashes = sorted(repr(p(w) if callable(p) else p) for p in declared.params)
                    sees_it = self._workflow.persistence.params(output) not in (None, hashes)
                    if not sees_it and not self._is_sound(rule, w, self._paths.real(output)):
                        self._workflow.dag.forcefiles.add(output)
            return []

        return force_if_unsound

    def _is_sound(self, rule: str, w: Wildcards, output: Path) -> bool:
        contest = self._contest(w)
        match rule:
            case "fetch":
                return False
            case "prepare":
                return contest.cache.is_ready(self._subject(w))
            case "evaluate":
                variant, record = self._variant(w), contest.prepared(self._subject(w))
                is_done = contest.is_done(variant, self._read(variant.path), self._subject(w))
                return is_done or bool(record and record.problem)
            case "choose_others" | "collect":
                return output.exists() and output.read_bytes() == self._listing(rule, w).encode()
        has_inputs = all(path.exists() for path in contest.result_files())
        return (
            has_inputs
            and any(map(contest.usable, contest.subjects))
            and Gathered(contest).is_published()
        )

    def start(self) -> None:
        with self._explained():
            if not self._is_handed_over:
                self._lock = claim(self._request.results_folder)
            if self._workflow.local_exec:
                # Its limiter starts an endless timer after each job, which soon takes a whole core.
                self._workflow.scheduler.job_rate_limiter = None
                self._pools["others"].share_out_cores(self._workflow.cores)
            settings = self._workflow.dag_settings
            forced = ["*"] if settings.forceall else list(map(str, settings.forcerun))
            # In a file, since a cluster's jobs are all told to force.
            write_file(self._work / handover.FORCED, json.dumps([*forced, *self._request.force]))
            (self._work / handover.FORCED).touch()
            for folder in (self._work, *(each.output for each in self._contests.values())):
                remove_partial_files(folder)

    def run(self, rule: str, w: Wildcards, output: Any, log: Any, threads: int = 1) -> None:
        contest = self._contest(w)
        with self._explained():
            if rule in ("choose_others", "collect"):
                contest.look_again()
                write_file(self._paths.real(output[0]), self._listing(rule, w))
                self._paths.mirror(output)
                return
            forced = json.loads((self._work / handover.FORCED).read_bytes())
            job = Job(
                rule=rule,
                output=self._paths.real(output[0]),
                log=Path(log[0]).absolute(),
                subject=self._subject(w),
                variant=self._variant(w) if rule == "evaluate" else None,
                threads=threads,
                forced=not {"*", _declared(rule, w), *output}.isdisjoint(forced),
            )
            if line := self._pools["fetch" if rule == "fetch" else "others"].run(contest, job):
                handover.tell(f"{rule} {contest.track.name}: {line}")
            self._paths.mirror(output)

    def _listing(self, rule: str, w: Wildcards) -> str:
        contest = self._contest(w)
        if rule == "collect":
            return listings.results_of(contest, self._variant(w))
        return listings.others_of(contest)

    def _variant(self, w: Wildcards) -> Variant:
        with self._explained():
            contest, key = self._contest(w), self._key(w)
            if key not in self._variants or self._subject(w) not in ("", *contest.subjects):
                raise InputError(
                    f"{w.track} has no such submission or subject: {', '.join(w)}. "
                    "Name them with --config submissions=... subjects=..."
                )
        return self._variants[key]

    def _contest(self, w: Wildcards) -> Contest:
        """A track that is asked for by path need not be in the config too."""
        if (name := self._paths.meant(w.track)) not in self._contests:
            track = f"{name}.toml" if Path(f"{name}.toml").is_file() else name
            with self._explained():
                self._enter(board_contests(self._request.model_copy(update={"tracks": [track]})))
        return self._contests[name]

    def _subject(self, w: Wildcards) -> str:
        return self._paths.meant(w.get("subject", ""))

    def _key(self, w: Wildcards) -> tuple[str, str, str]:
        return self._paths.meant(w.track), self._paths.meant(w.submission), w.get("point", "")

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


def _declared(rule: str, w: Wildcards) -> str:
    """A sweep uses the rule `evaluate` under another name."""
    return "try_point" if w.get("point") else rule
