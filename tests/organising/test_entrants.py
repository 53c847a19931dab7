"""Whom a track plays, and under which limits."""

import pytest
from typer import Typer
from typer.testing import CliRunner

from bci_bench.cli.options import takes_request
from bci_bench.errors import InputError
from bci_bench.evaluation.request import Request
from bci_bench.workspace.resolving import board_lineups
from tests.support import LATERAL, make_track


def played(*names):
    [lineup] = board_lineups(Request(tracks=("tracks/cup.toml",), submissions=names))
    return {variant.name: variant.reference for variant in lineup.variants}


def test_entrants_replace_the_shipped_submissions_and_nothing_is_lost_in_silence(
    project, monkeypatch, caplog
):
    monkeypatch.chdir(project.folder)
    (project.folder / "tracks").mkdir()
    make_track(project.folder / "tracks", "cup", top='entrants = "../entries"')
    with pytest.raises(InputError, match="correct entrants in"):
        played()
    for name in ("fbcsp.py", "empty/model.py", "late.zip", "README.md", "_helper.py"):
        project.write(f"entries/{name}", LATERAL)
    project.write("entries/events.py", f'KINDS = ("events",)\n{LATERAL}')
    (project.folder / "entries" / "sly.py").symlink_to(project.folder / "small.toml")
    assert set(played()) == {"fbcsp", "empty", "events"}
    warnings = caplog.messages
    assert len(warnings) == 2 and "late.zip is no" in warnings[0] and "a link" in warnings[1]
    named = played("fbcsp", "chance")
    assert named["fbcsp"].endswith("entries/fbcsp.py") and named["chance"] == "chance"


@pytest.mark.parametrize(
    ("flags", "seconds", "memory"),
    [
        ([], 5, 8192),
        (["--memory-limit", "99"], 5, 99),
        (["--time-limit", "3600"], 3600, 8192),  # the default, but asked for
        (["--time-limit", "inf"], 604_800, 8192),
    ],
)
def test_a_flag_wins_over_the_tracks_limits_and_those_over_the_defaults(
    tmp_path, flags, seconds, memory
):
    make_track(tmp_path, top="limits = { seconds = 5 }")
    app, lineups = Typer(), []

    @app.command()
    @takes_request(limits=True)
    def command(request: Request):
        lineups.extend(board_lineups(request.model_copy(update={"submissions": ("chance",)})))

    CliRunner().invoke(app, [str(tmp_path / "small.toml"), *flags], catch_exceptions=False)
    assert (lineups[0].limits.seconds, lineups[0].limits.memory) == (seconds, memory)
