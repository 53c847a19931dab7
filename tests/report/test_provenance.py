"""A reviewer's evidence: what made each row, and what has changed since."""

from bci_bench.report.site import publish
from bci_bench.sandbox.limits import Limits
from tests.organising.cup import contents
from tests.report.factory import Factory


def test_each_version_stands_once_with_its_rows(tmp_path, monkeypatch):
    monkeypatch.setattr(publish, "draw_all", lambda *_: {})
    factory = Factory(tmp_path / "arrays", "demo-cued", 1)
    folder = {"submission.py": "from model import build", "model.py": "def predict(): a < b"}
    for name in ("a", "b", "c", "team"):
        info = {"sources": folder, "files": dict.fromkeys([*folder, "weights.npy"], "9" * 64)}
        made = factory.add(name, info=info if name == "team" else {})["1"].provenance
        made.packages = {"bci-bench": "0.3.0", "python": "3.11.7", "numpy": "2.4.6"}
        made.code, made.date = {"referee": "1" * 16}, "2026-01-02"
    made.packages |= {"python": "3.11.2", "torch": "2.13.0"}
    made.code["blocks/filters.py"], made.limits = "2" * 16, Limits(seconds=9)
    results = factory.gathered(
        other_versions={"team": "Python 3.11.2 (here 3.11.7)"},
        out_of_date={"old": "the data changed", "older": "the data changed"},
        versions={"a": 1, "b": 1, "c": 1, "team": 3},
    )
    publish.publish_track(results, tmp_path / "cup")
    files = {name: text.decode() for name, text in contents(tmp_path / "cup").items()}
    lines = {" ".join(line.split()) for line in files["leaderboard.md"].splitlines()}
    assert lines >= {
        "| bci-bench | 0.3.0 | every row |",
        "| Python | 3.11.7 | all but team |",
        "| Python | 3.11.2 | team |",
        "| our code | referee 111111111111 | every row |",
        "| blocks | filters.py 222222222222 | those that use them |",
        "| libraries | torch 2.13.0 | team |",
        "| limits | 9 s for a fit or a pass, 8,192 MB | team |",
        "| date | 2026-01-02 | every row |",
        "| data files | A1T.mat e1e1e1e1e1e1 | every row |",
    }
    for name in ("index.html", "leaderboard.md", "board.txt"):
        assert "old, older" in files[name] and "he data changed" in files[name], name
        assert "Python 3.11.2 (here 3.11.7)" in " ".join(files[name].split()), name
    page = files["submissions/team.html"]
    for text in (
        "def predict(): a &lt; b",
        "hashes alone: weights.npy",
        "referee 1111",
        "3 versions",
    ):
        assert text in page
