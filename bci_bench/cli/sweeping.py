"""`sweep`: a submission's settings, scored by validation on training data."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated, Literal

import typer

from bci_bench.board.inputs import SweepPoint
from bci_bench.cli import options as opt
from bci_bench.cli import sweep_points
from bci_bench.cli.running import bring_up_to_date
from bci_bench.errors import InputError, suggest
from bci_bench.evaluation.lookup import look_up
from bci_bench.evaluation.progress import ProgressLine
from bci_bench.evaluation.request import Request
from bci_bench.files import from_here, hash_values
from bci_bench.printing import printable
from bci_bench.report.text import slug
from bci_bench.sandbox.submission import Submission, registered
from bci_bench.tracks.catalog import built_in_tracks
from bci_bench.tracks.development import (
    ValidationRule,
    development_note,
    development_track,
    hides_test_data,
)
from bci_bench.tracks.schema import Track
from bci_bench.workspace.board_file import require_own_folder
from bci_bench.workspace.final_test import final_test
from bci_bench.workspace.lineup import Lineup
from bci_bench.workspace.ownership import claim
from bci_bench.workspace.resolving import board_lineup

THESIS_TRACK, THESIS_VALIDATION = "bciciv-2a", ValidationRule(8, "stratified")


@opt.takes_request(limits=True)
def sweep(
    context: typer.Context,
    request: Request,
    submission: Annotated[
        str, typer.Argument(help="A name or a path. With --points it may be left out.")
    ] = "",
    sets: Annotated[
        list[str] | None,
        typer.Option("--set", help="A keyword of build and its values, as in length=1,2,3."),
    ] = None,
    points: Annotated[
        str, typer.Option(help="A CSV file of settings and published scores, or: thesis.")
    ] = "",
    table: Annotated[
        list[str] | None, typer.Option(help="Only this table of --points; may be repeated.")
    ] = None,
    folds: opt.Folds = None,
    fold_type: Annotated[
        Literal["contiguous", "stratified"] | None, typer.Option(help="Default: contiguous.")
    ] = None,
    forward: Annotated[
        bool, typer.Option("--forward", help="Validate on the last training session or run.")
    ] = False,
    test: Annotated[
        bool,
        typer.Option(
            "--test",
            help="Then play each submission's best settings on the test data. "
            "That counts as a version scored there.",
        ),
    ] = False,
    cores: opt.Cores = None,
    slurm: opt.Slurm = False,
) -> None:
    """Score a submission's settings, by validation on training data alone."""
    is_track = submission in built_in_tracks() or submission.lower().endswith(".toml")
    if points and is_track and submission not in registered():
        request, submission = (
            request.model_copy(update={"tracks": (submission, *request.tracks)}),
            "",
        )
    if (points and sets) or (table and not points) or not (points or submission):
        raise InputError(
            "Give a submission with --set, or else --points, with --table if you like."
        )
    validation, default = ValidationRule(folds, fold_type, forward), ""
    if points == sweep_points.THESIS:
        default = THESIS_TRACK
        validation = THESIS_VALIDATION if validation == ValidationRule() else validation
    named: Submission | None = None
    if submission:
        named, track = opt.submission_and_track(submission, request, default)
    else:
        track = opt.one_track(request, default)
    if test:
        _require_test_data(track, context.obj)
    if named and not points:
        chosen = sweep_points.grid_points(sets or [], named)
        place = f"{named.name}/by-{'-'.join(chosen[0].typed) or 'default'}"
        words = [word for value in sets or [] for word in ("--set", value)]
    else:
        chosen = _of_tables(sweep_points.listed_points(points, track.score.metric), table, named)
        parts = [*([named.name] if named else []), *(table or [])]
        place = f"{slug(Path(points).stem)}/{slug('-'.join(parts).replace('.', '_') or 'all')}"
        words = [
            "--points",
            points,
            *(word for value in table or [] for word in ("--table", value)),
        ]
    lineup = _sweep_lineup(request, track, validation, chosen, named)
    if points == sweep_points.THESIS and track.name != THESIS_TRACK:
        lineup.note += f" The published values are of {THESIS_TRACK}, so they are no target here."
    words += ["--folds", str(validation.folds)] if validation.folds else []
    words += ["--fold-type", validation.fold_type] if validation.fold_type else []
    words += ["--forward"] if forward else []
    argument = lineup.variants[0].reference if named else ""
    lineup.repeat = replace(lineup.repeat, verb="sweep", argument=argument, options=words)
    lineup.output = lineup.folder / "sweeps" / place
    bring_up_to_date([lineup], cores, slurm, context.obj)
    if test:
        _test_the_best(lineup, board_lineup(request, track, []))


def _require_test_data(track: Track, for_snakemake: list[str]) -> None:
    if track.hidden:
        raise InputError(f"The test of {track.name} is hidden, so only run plays it. Drop --test.")
    if not hides_test_data(track):
        raise InputError(f"{track.name} keeps no test data from a sweep. Drop --test.")
    if for_snakemake:
        raise InputError(
            "--test takes no options for Snakemake. Finish the sweep with them first, and then "
            "give --test without them."
        )


def _test_the_best(swept: Lineup, board: Lineup) -> None:
    from bci_bench.report.final_test import PAGE, publish_final

    require_own_folder(board)
    board.repeat = replace(swept.repeat, options=[*swept.repeat.options, "--test"])
    folder = swept.output.with_name(f"{swept.output.name}.test")
    lock = claim(board.results_folder)
    try:
        with ProgressLine("test") as progress:
            finals = final_test(swept, board, progress)
        if not finals:
            raise InputError("No point has a validation score, so there is none to test.")
        simulated, command = board.source.simulated, board.repeat.line()
        print(printable(publish_final(finals, board.track, simulated, command, folder)))
    finally:
        lock.release()
    print(f"Written to {from_here(folder / PAGE)}")


def _of_tables(
    points: list[SweepPoint], tables: list[str] | None, named: Submission | None
) -> list[SweepPoint]:
    present = dict.fromkeys(point.table for point in points if point.table)
    for table in tables or []:
        if table not in present:
            raise InputError(f"The points have no table '{table}'. {suggest(table, present)}")
    points = [point for point in points if not tables or point.table in tables]
    if named:
        points = [
            replace(p, submission=named.name) for p in points if p.submission in ("", named.name)
        ]
    if not points or not all(point.submission for point in points):
        raise InputError(
            "The points are of another submission, or name none. Name the one they are of."
        )
    return points


def _sweep_lineup(
    request: Request,
    track: Track,
    validation: ValidationRule,
    points: list[SweepPoint],
    named: Submission | None,
) -> Lineup:
    submissions = {
        name: named or look_up(name, track)
        for name in dict.fromkeys(point.submission for point in points)
    }
    development = development_track(track, validation)
    board = board_lineup(request, development, list(submissions.values()))
    plain, variants = dict(zip(submissions, board.variants, strict=True)), []
    for point in points:
        submission = submissions[point.submission]
        if refusal := submission.refusal(**track.way.demands):
            raise InputError(f"{submission.name} {refusal.reason}.")
        for keyword in point.typed:
            sweep_points.require_keyword(keyword, submission)
        settings = sweep_points.settings_of(point)
        changes = {
            "settings": settings,
            "point": hash_values(settings, development.fingerprint)[:16],
            "label": " ".join([submission.name, *(f"{k}={v}" for k, v in point.typed.items())]),
        }
        variants.append(plain[point.submission].model_copy(update=changes))
    update = {"purpose": "sweep", "variants": variants, "points": points}
    return board.model_copy(update=update | {"note": development_note(track)})
