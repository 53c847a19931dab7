"""What `publish` sends, takes back, leaves alone and refuses."""

import json
import shutil

import pytest

from bci_bench.board.ranking import make_board
from bci_bench.errors import InputError
from bci_bench.evaluation.request import Request
from bci_bench.files import hash_file
from bci_bench.report.site import publish
from bci_bench.report.site.hidden import HIDDEN, NO_SOURCE
from bci_bench.report.site.mirror import MANIFEST
from bci_bench.report.site.views import board_views
from bci_bench.report.text import markdown
from bci_bench.results.store import save_result
from bci_bench.workspace.naming import record_hashes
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


def with_records(tmp_path, factory):
    folder = tmp_path / "results" / factory.track.name
    for name, row in factory.results.items():
        save_result(folder / "stored" / name, row["1"], {})
    publish.publish_track(factory.gathered(), folder, records=record_hashes(folder, ["1"]))
    return folder


def send(tmp_path, *tracks, to="site"):
    return publish_site(Request(tracks=tracks), tmp_path / to)


def test_the_site_follows_the_boards_and_other_files_stay(tmp_path):
    board(tmp_path, "open"), board(tmp_path, "closing")
    site, folder = tmp_path / "site", tmp_path / "results" / "open"
    for name in ("stored/ann/1.npz", "logs/ann/1.log", "explore/a.html", "notes.txt"):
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


def test_the_index_links_to_a_manual_only_if_one_lies_beside_it(tmp_path):
    board(tmp_path, "open")
    send(tmp_path)
    index, link = tmp_path / "site/index.html", b'href="manual/index.html"'
    assert link not in index.read_bytes()
    (tmp_path / "site/manual").mkdir()
    (tmp_path / "site/manual/searchindex.js").touch()
    send(tmp_path)
    assert link in index.read_bytes()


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
def test_an_earlier_releases_committed_board_gets_one_page_of_its_tables(tmp_path, with_summary):
    board(tmp_path, "other"), board(tmp_path, "real", rows=["ann", "<b>en"])
    folder = tmp_path / "results" / "real"
    shutil.rmtree(folder / "submissions")
    (folder / "numbers.json").unlink()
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
    (folder / "ranking.csv").write_text(f"<<<<<<< HEAD\n{files['real/ranking.csv']}")
    with pytest.raises(InputError, match=r"ranking\.csv holds the markers"):
        send(tmp_path)
    (folder / "leaderboard.md").unlink()
    with pytest.raises(InputError, match="needs one of them"):
        send(tmp_path)


def test_the_site_is_drawn_from_the_numbers_whatever_lies_beside_them(tmp_path):
    factory = board(tmp_path, "real")
    folder = tmp_path / "results" / "real"
    for name in contents(folder).keys() - {"numbers.json"}:
        (folder / name).write_text("<<<<<<< HEAD\n")
    (left := tmp_path / "site/real/figures/.0123456789ab.partial").parent.mkdir(parents=True)
    left.write_text("half")
    assert send(tmp_path).without_pages == []
    site = contents(tmp_path / "site")
    assert not left.exists() and b"<<<<<<<" not in b"".join(site.values())
    assert b'href="real/index.html"' in site["index.html"] and "real/numbers.json" not in site
    files, _ = board_views(make_board(factory.gathered()))
    assert {f"real/{name}" for name in files} <= site.keys()
    assert site["real/scores.csv"].decode() == files["scores.csv"]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("<<<<<<< HEAD\n{}", "is damaged"),
        ('{"format_version": 1, "track": 3}', "is damaged"),
        ('{"format_version": 99}', "from a newer"),
        (None, "is missing"),
    ],
)
def test_numbers_that_do_not_open_are_refused(tmp_path, text, words):
    board(tmp_path, "real")
    path = tmp_path / "results/real/numbers.json"
    path.with_name("board.json").write_text('{"track_file": "", "subjects": ["1"]}')
    path.write_text(text) if text else path.unlink()
    with pytest.raises(InputError, match=f"real.numbers.json.*{words}"):
        send(tmp_path)


def test_a_board_that_is_behind_its_records_is_refused_by_name(tmp_path):
    factory = board(tmp_path, "cup")
    stored = with_records(tmp_path, factory) / "stored"
    path = stored / "ann/1.json"
    path.write_bytes(path.read_bytes().replace(b"\n", b"\r\n"))
    save_result(stored / "ann", factory.result("ann", "2"), {})  # not a subject of the board
    assert send(tmp_path).tracks == ["cup"]
    save_result(stored / "merged", factory.result("merged", "1"), {})
    save_result(stored / "ann", factory.result("ann", "1", 0.1), {})
    shutil.rmtree(stored / "ben")
    with pytest.raises(InputError, match=r"cup is behind .* ann, ben, merged are"):
        send(tmp_path)
    shutil.rmtree(stored)
    send(tmp_path)
    assert b",ben," in contents(tmp_path / "site")["cup/ranking.csv"]


@pytest.mark.parametrize("key", ["hidden = true", "show_source = false"])
@pytest.mark.parametrize("place", [".", "moved"])
@pytest.mark.parametrize("has_numbers", [True, False])
def test_a_board_from_before_its_track_became_private_is_refused(tmp_path, key, place, has_numbers):
    board(tmp_path, "cup")
    (tmp_path / place).mkdir(exist_ok=True)
    write_track(tmp_path / place, "cup", top=key)
    with (tmp_path / "results/cup/leaderboard.md").open("a") as file:
        file.write(markdown(f"{HIDDEN} {NO_SOURCE}"))
    if not has_numbers:
        (tmp_path / "results/cup/numbers.json").unlink()
    with pytest.raises(InputError, match="what its track file keeps private"):
        send(tmp_path, *([] if place == "." else ["moved/cup.toml"]))


def test_an_open_board_may_share_training_files_with_a_hidden_one_but_no_test_file(tmp_path):
    record(tmp_path)
    write_track(tmp_path, "final", test="3")

    def store(name, days, **keys):
        factory = board(tmp_path, name, **keys)
        result = factory.results["ann"]["1"]
        files = [f"rec/day{day}_raw.fif" for day in days]
        result.provenance.data_files = {file: hash_file(tmp_path / file) for file in files}
        with_records(tmp_path, factory)

    store("final", (1, 3), hidden=True), store("practice", (1, 2))
    assert send(tmp_path).tracks == ["final", "practice"]
    store("practice", (1, 2, 3))
    with pytest.raises(InputError, match=r"uses rec/day3_raw\.fif, which is test data of .* final"):
        send(tmp_path, "practice")
