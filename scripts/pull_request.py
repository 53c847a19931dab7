"""Judge the submissions that a branch changes, and print a report in Markdown.

    python scripts/pull_request.py origin/main [--data FOLDER] [--offline]

Each is checked on the simulated demo, and then played on those committed boards whose data can be
had. The boards are taken as they are at the base, and played on in a temporary folder. The exit
status is 1 if a check, a verdict or a download fails, or if a submission ran nowhere. Run it from
the top of the checkout.
"""

import argparse
import io
import re
import shutil
import subprocess
import sys
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path, PurePosixPath
from tempfile import TemporaryDirectory

from bci_bench.errors import InputError, explain_os_error
from bci_bench.evaluation.request import Request
from bci_bench.report.board_files import board_folders, read_board
from bci_bench.report.diff import diff_markdown
from bci_bench.report.render import fenced
from bci_bench.report.text import markdown, name_subjects, number, one_line
from bci_bench.results.store import STORED
from bci_bench.sandbox import pipeline_files
from bci_bench.sandbox.code_files import files_in
from bci_bench.sandbox.submission import FOLDER, Submission, lying_in, read_submission
from bci_bench.tracks.moabb_source import MoabbSource
from bci_bench.workspace.board_file import BOARD_FILE, read_board_file
from bci_bench.workspace.boards import open_board
from bci_bench.workspace.lineup import Lineup

PASSING = {"ok", "skipped"}
MAX_REASON = 200


@dataclass
class Report:
    """Paragraphs of Markdown. `ran` names the submissions that were `ok` somewhere."""

    checks: list[str] = field(default_factory=list)
    boards: list[str] = field(default_factory=list)
    not_played: list[str] = field(default_factory=list)
    ran: set[str] = field(default_factory=set)
    failed: bool = False

    def text(self) -> str:
        parts = ["# Submissions", *self.checks]
        if self.boards:
            parts += ["# Boards", *self.boards]
        if self.not_played:
            parts += ["# Not played", "\n".join(f"- {line}" for line in self.not_played)]
        return "\n\n".join(parts)


def git(*arguments: str) -> bytes:
    done = subprocess.run(["git", *arguments], capture_output=True)
    if done.returncode:
        problem = done.stderr.decode(errors="replace").strip() or "no commit in common"
        raise InputError(f"git {arguments[0]}: {problem}. Fetch the base, with its history.")
    return done.stdout


def bench(*arguments: str) -> subprocess.CompletedProcess[str]:
    print("bci-bench", *arguments, file=sys.stderr, flush=True)
    return subprocess.run(
        [sys.executable, "-m", "bci_bench", *arguments],
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        errors="replace",
    )


def changed_names(base: str, report: Report) -> list[str]:
    """Of the submissions with a file that differs from the base's, committed or not."""
    listed = git("diff", "--name-only", "--relative", "--no-renames", "-z", base, "--", FOLDER)
    listed += git("ls-files", "--others", "--exclude-standard", "-z", "--", FOLDER)
    names, others = set(), set()
    for path in map(PurePosixPath, filter(None, listed.decode(errors="replace").split("\0"))):
        top, is_folder = path.parts[1], len(path.parts) > 2
        is_code = is_folder or path.suffix in (".py", *pipeline_files.SUFFIXES)
        if is_code and not top.startswith(("_", ".")):
            names.add(top if is_folder else path.stem)
        elif top != "__pycache__":
            others.add(top)
    for name in sorted(others):
        report.checks.append(f"**{markdown(name)}** is no submission, so it is not checked.")
    return sorted(names)


def check(names: list[str], report: Report) -> list[Submission]:
    """Returns those that do not fail. One that a demo skips may still suit a board."""
    present, kept = lying_in(Path(FOLDER)), []
    for name in names:
        path, shown = present.get(name, Path(FOLDER, name)), f"**{markdown(name)}**"
        if name not in present and not (path.is_dir() and any(files_in(path))):
            report.checks.append(f"{shown} is removed, and its rows will be dropped.")
            continue
        kinds = read_submission(path).kinds if name in present else ("cued",)
        outcomes = [bench("check", str(Path(FOLDER, path.name)), f"demo-{kind}") for kind in kinds]
        if failures := [outcome.stdout.strip() for outcome in outcomes if outcome.returncode]:
            report.checks += [f"{shown} fails `check`:", fenced(failures[0])]
            report.failed = True
            continue
        kept.append(read_submission(path))
        for kind, outcome in zip(kinds, outcomes, strict=True):
            where = f" on demo-{kind}" if kinds[1:] else ""
            if set(re.findall(r"^subject \S+: (\w+)$", outcome.stdout, re.M)) == {"ok"}:
                report.checks.append(f"{shown} passes `check`{where}.")
                report.ran.add(name)
            else:
                skipped = f"{shown} is skipped by `check`{where}:"
                report.checks += [skipped, fenced(outcome.stdout.strip())]
    return kept


def board_to_play(
    request: Request, name: str, submissions: list[Submission], report: Report
) -> tuple[Lineup, list[str]] | None:
    """With its data on disk, and the names of those that it is for."""
    is_downloading = False
    try:
        lineup = open_board(request, name)
        names = [entry.name for entry in submissions if lineup.track.kind in entry.kinds]
        if not names:
            return None
        if lineup.track.hidden:
            raise InputError("Its test data is private.")
        is_downloading = isinstance(lineup.track.data, MoabbSource) and not request.offline
        for subject in lineup.subjects:
            lineup.source.fetch(subject, request.offline)
    except (InputError, OSError) as error:
        reason = explain_os_error(error) if isinstance(error, OSError) else str(error)
        reason = f"{'The download failed. ' * is_downloading}{one_line(reason, MAX_REASON)}"
        report.not_played.append(f"**{markdown(name)}**: {markdown(reason)}")
        report.failed |= is_downloading or isinstance(error, OSError)
        return None
    return lineup, names


def boards_at(base: str, results: Path, to: Path) -> dict[str, Path]:
    """A branch's own records are not taken on trust."""
    archive = git("archive", "--format=zip", f"{base}:./{results.as_posix()}")
    zipfile.ZipFile(io.BytesIO(archive)).extractall(to)
    return board_folders(to)


def play(request: Request, base: str, submissions: list[Submission], report: Report) -> None:
    with TemporaryDirectory() as scratch:
        old, new, alone = (Path(scratch, name) for name in ("old", "new", "alone"))
        for name, folder in boards_at(base, request.results, Path(scratch, "base")).items():
            listed = read_board_file(folder)
            subjects = ",".join(listed.subjects if listed else read_board(folder).subjects)
            asked = request.model_copy(update={"subjects": subjects})
            found = board_to_play(asked, name, submissions, report)
            if not found:
                continue
            lineup, names = found
            results = new if (folder / STORED).is_dir() else alone
            if results == new:
                shutil.copytree(folder, old / name)
                shutil.copytree(folder, new / name, ignore=shutil.ignore_patterns(BOARD_FILE))
            if run(request, lineup, names, results, report) and results == alone:
                report.boards += beside_committed(folder, alone / name, names)
        if old.is_dir():
            report.boards.insert(0, diff_markdown(old, new).strip())


def run(request: Request, lineup: Lineup, names: list[str], results: Path, report: Report) -> bool:
    """Whether the board was made."""
    options = [f"--submission={name}" for name in names]
    options += [f"--data={request.data}"] if request.data else []
    options += [f"--subjects={','.join(lineup.subjects)}", f"--results={results}", "--offline"]
    done, heading = bench("run", lineup.track.reference, *options), markdown(lineup.track.name)
    if done.returncode:
        report.boards += [f"## {heading}", "The run failed:", fenced(done.stdout.strip())]
        report.failed = True
        return False
    statuses = read_board(results / lineup.track.name).statuses
    report.ran.update(name for name in names if "ok" in statuses.get(name, {}).values())
    if any(set(statuses.get(name, {}).values()) - PASSING for name in names):
        reasons = done.stdout[done.stdout.find("Not ranked:") :].partition("\n\n")[0]
        report.boards += [f"## Verdicts on {heading}", fenced(reasons)]
        report.failed = True
    return True


def beside_committed(committed: Path, played: Path, names: list[str]) -> Iterator[str]:
    """For a board without records, whose other rows are known by their scores alone."""
    before, after = read_board(committed), read_board(played)
    yield f"## {markdown(committed.name)}"
    yield f"Played alone on {name_subjects(after.subjects)}, as this board has no records."
    for name in names:
        if row := after.ours.get(name):
            rows = {**before.published, **before.ours}
            others = [other.score for holder, other in rows.items() if holder != name]
            rank = 1 + sum(score > row.score for score in others)
            earlier = f" It had {number(before.ours[name].score)}." if name in before.ours else ""
            yield (
                f"**{markdown(name)}** scores {number(row.score)}, which would be rank {rank} "
                f"of {len(others) + 1}.{earlier}"
            )
        else:
            yield f"**{markdown(name)}** is not ranked."


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("base", help="the branch or commit that the pull request goes into")
    parser.add_argument("--results", type=Path, default=Path("results/real"))
    parser.add_argument("--data", type=Path, help="the data folder; default: MNE_DATA")
    parser.add_argument("--offline", action="store_true", help="download nothing")
    given = parser.parse_args()
    request, report = (
        Request(results=given.results, data=given.data, offline=given.offline),
        Report(),
    )
    try:
        base = git("merge-base", given.base, "HEAD").decode().strip()
        kept = check(changed_names(base, report), report)
        if kept:
            play(request, base, kept, report)
        for name in (entry.name for entry in kept if entry.name not in report.ran):
            report.checks.append(f"**{markdown(name)}** ran nowhere, so it may not work at all.")
            report.failed = True
    except InputError as error:
        print(f"pull_request.py: {error}", file=sys.stderr)
        return 2
    print(report.text() if report.checks else "No submission changed.")
    return int(report.failed)


if __name__ == "__main__":
    sys.exit(main())
