"""What `publish` sends, takes back, leaves alone and refuses."""

import json
import shutil

import pytest

from bci_bench.errors import InputError
from bci_bench.evaluation.request import Request
from bci_bench.files import hash_file
from bci_bench.report.site import publish
from bci_bench.report.site.mirror import MANIFEST
from bci_bench.results.store import save_result
from bci_bench.workspace.site import publish_site
from tests.organising.cup import contents, record, write_track
from tests.report.factory import Factory


@pytest.fixture(autouse=True)
def project(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(publish, "draw_all", lambda plots, *_: {p.path: "<svg/>" for p in plots})


def board(tmp_path, name, rows=("ann", "ben"), **keys):
    factory = Factory(tmp_path / "arrays", "demo-cued", 1, name=name, title=f"<{name}>", **keys)
    for row in rows:
        factory.add(row, 0.9)
    publish.publish_track(factory.gathered(), tmp_path / "results" / name)
    return factory


def send(tmp_path, *tracks, to="site"):
    return publish_site(Request(tracks=tracks), tmp_path / to)


def test_the_site_follows_the_boards_and_other_files_stay(tmp_path):
    board(tmp_path, "open"), board(tmp_path, "closing")
    site, folder = tmp_path / "site", tmp_path / "results" / "open"
    for name in ("stored/ann/1.json", "logs/ann/1.log", "explore/a.html", "notes.txt"):
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text("private")
    (folder / "figures" / "link.svg").symlink_to(folder / "notes.txt")
    (site / "closing").mkdir(parents=True)
    for name in ("CNAME", "closing/prizes.txt"):
        (site / name).write_text("mine")
    send(tmp_path)
    assert b"private" not in contents(site).values()
    assert {"open/submissions/ann.html", "closing/index.html"} <= set(contents(site))
    assert "open/board.txt" not in contents(site)

    board(tmp_path, "open", rows=["ben"])
    send(tmp_path, "tracks/open.toml")
    files = contents(site)
    assert files.pop("CNAME") == files.pop("closing/prizes.txt") == b"mine"
    for gone in (b"closing", b"ann.", b">ann<"):
        assert not [name for name, content in files.items() if gone in name.encode() + content]
    assert not (site / "closing" / "figures").exists()


def test_nothing_is_overwritten_or_removed_that_publish_did_not_write(tmp_path):
    board(tmp_path, "open")
    (site := tmp_path / "site").mkdir()
    (site / "index.html").write_text("my home page")
    with pytest.raises(InputError, match=r"index\.html is in the way"):
        send(tmp_path)
    assert contents(site) == {"index.html": b"my home page"}
    (site / "index.html").rename(outside := tmp_path / "outside.html")
    (site / MANIFEST).write_text(json.dumps({"files": ["../outside.html", str(outside)]}))
    send(tmp_path)
    assert outside.exists()
    for to in (".", "results", "results/site"):
        with pytest.raises(InputError, match="lies in the other"):
            send(tmp_path, to=to)
    with pytest.raises(InputError, match="Did you mean 'open'"):
        send(tmp_path, "opne")


@pytest.mark.parametrize("with_summary", [True, False])
def test_a_committed_board_gets_one_page_of_its_tables(tmp_path, with_summary):
    board(tmp_path, "other"), board(tmp_path, "real", rows=["ann", "<b>en"])
    folder = tmp_path / "results" / "real"
    shutil.rmtree(folder / "submissions")
    for name in ["index.html"] if with_summary else ["index.html", "summary.json"]:
        (folder / name).unlink()
    with (folder / "leaderboard.md").open("a") as file:
        file.write("\n<script>x()</script> ![](http://localhost/pixel)\n")
    assert send(tmp_path).without_pages == ["real"]
    files = {name: content.decode() for name, content in contents(tmp_path / "site").items()}
    page, index = files["real/index.html"], files["index.html"]
    assert ">&lt;b&gt;en</td>" in page and 'src="figures/ranking.svg"' in page
    assert "<script>x" not in page and 'src="http' not in page
    assert 'href="real/index.html">&lt;real&gt;<' in index and "real/submissions" not in index
    (folder / "leaderboard.md").unlink()
    with pytest.raises(InputError, match="needs one of them"):
        send(tmp_path)


def test_pages_that_are_older_than_the_tables_are_not_sent(tmp_path):
    board(tmp_path, "real")
    page = tmp_path / "results" / "real" / "index.html"
    before = page.read_bytes()
    board(tmp_path, "real", rows=["cy"])
    page.write_bytes(before)
    assert send(tmp_path).without_pages == ["real"]


@pytest.mark.parametrize("key", ["hidden = true", "show_source = false"])
def test_a_board_from_before_its_track_became_private_is_refused(tmp_path, key):
    board(tmp_path, "cup")
    write_track(tmp_path, "cup", top=key)
    with pytest.raises(InputError, match="shows what its track file keeps private"):
        send(tmp_path)


def test_an_open_board_may_share_training_files_with_a_hidden_one_but_no_test_file(tmp_path):
    record(tmp_path)
    write_track(tmp_path, "final", test="3")

    def store(name, days, **keys):
        result = board(tmp_path, name, **keys).results["ann"]["1"]
        files = [f"rec/day{day}_raw.fif" for day in days]
        result.provenance.data_files = {file: hash_file(tmp_path / file) for file in files}
        save_result(tmp_path / "results" / name / "stored" / "ann", result, {})

    store("final", (1, 3), hidden=True), store("practice", (1, 2))
    assert send(tmp_path).tracks == ["final", "practice"]
    store("practice", (1, 2, 3))
    with pytest.raises(InputError, match=r"uses rec/day3_raw\.fif, which is test data of .* final"):
        send(tmp_path, "practice")
