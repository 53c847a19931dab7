"""Whom a track plays, and under which limits."""

import os

import pytest
from typer import Typer
from typer.testing import CliRunner

from bci_bench.cli.options import takes_request
from bci_bench.errors import InputError
from bci_bench.evaluation.request import Request
from bci_bench.printing import printable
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
    lost = ["empty/model.py", "late.zip", "_cy.py", "bob.py.txt", "fbcsp.zip", "fbcsp/a", ".py"]
    lost += ["Dee.PY", "nested/submission.py/a", "x" * 251 + ".py", os.fsdecode(b"\xff.py")]
    for name in ("fbcsp.py", "README.md", ".gitkeep", *lost):
        project.write(f"entries/{name}", LATERAL)
    project.write("entries/events.py", f'KINDS = ("events",)\n{LATERAL}')
    (project.folder / "entries" / "sly.py").symlink_to(project.folder / "small.toml")
    os.mkfifo(project.folder / "entries" / "pipe.py")
    assert set(played()) == {"fbcsp", "events"}
    warned_of = [message.split()[2] for message in caplog.messages]
    expected = [printable(name.partition("/")[0]) for name in (*lost, "sly.py", "pipe.py")]
    assert sorted(warned_of) == sorted(expected)
    named = played("fbcsp", "chance")
    assert named["fbcsp"].endswith("entries/fbcsp.py") and named["chance"] == "chance"


@pytest.mark.parametrize("order", [("ann", "ann.json"), ("ann.json", "ann")])
def test_an_entry_that_is_named_like_anothers_list_or_falls_apart_stops_nobody(project, order):
    project.record(subjects=[1], top='entrants = "entries"')
    main_file = project.write("entries/team/submission.py", "def build(:")
    for name in order:
        project.write(f"entries/{name}.py", LATERAL)
        printed = project.board(submissions=())
        main_file.unlink(missing_ok=True)
    assert project.score("ann") == project.score("ann.json") > 0
    assert "entries, team " in printed and ("team", "1") not in project.statuses()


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
