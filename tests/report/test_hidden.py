"""A hidden track's public files must not depend on anything but ranks, verdicts and scores."""

import pytest

from bci_bench.board.ranking import make_board
from bci_bench.data.card import DataCard
from bci_bench.referee.verdict import Evidence, Timing, Verdict
from bci_bench.report.site import publish
from bci_bench.report.site.hidden import WITHHELD, public_board
from bci_bench.report.site.publish import publish_track
from bci_bench.report.site.submission_page import submission_page
from bci_bench.results.rescoring import contradictions
from tests.organising.cup import contents
from tests.report.factory import Factory, insights, looks_ahead


def secretive(folder, track, secret, **changes):
    """A board that has `secret` wherever test data or a running submission can put something."""
    factory, word = Factory(folder, track, 2, hidden=True, **changes), f"secret{secret}"
    told = {
        "insights": insights(secret, label=word),
        "data_notes": [word],
        "backing": ["proved", "predictable order"][:secret],
        "evidence": Evidence(answers=secret, forgiven_flips=secret, control=word, warnings=[word]),
        "timing": Timing(fit=secret, signal=600, compute=secret, short_cuts=[word]),
        "command": f"bci-bench audit --seed {secret}",
    }
    factory.add("good", 0.8, **told), factory.add("poor", 0, **told)
    words = {"reason": word, "advice": word, "details": word, "during_test": True}
    factory.add("crash", verdict=Verdict(status="crashed", **words), **told)
    factory.add("cheat", verdict=looks_ahead().model_copy(update=words), **told)
    for result in (result for row in factory.results.values() for result in row.values()):
        made = result.provenance
        made.seed, made.data_files = secret, {word: word}
        made.packages, made.code = {word: "1"}, {f"blocks/{word}.py": word}
        made.key = made.data_sha256 = made.track_sha256 = made.sources_sha256 = word
    card = DataCard(
        sfreq=10,
        channels=["C3"],
        eog=[],
        channels_left_out={"X": word},
        trials={"2": {"left": secret}},
        trials_left_out={"2": {word: secret}},
    )
    [stale] = contradictions(factory.results["good"]["1"], {"test": {word: 1}})[-1:]
    outside = {"file": factory.results["good"]}
    return factory.gathered(cards={"1": card}, outside=outside, out_of_date={"old": stale})


@pytest.mark.parametrize("track", ["demo-cued", "demo-events"])
def test_public_files_are_the_same_whatever_is_private(tmp_path, monkeypatch, track):
    publish_track(secretive(tmp_path / "a", track, 1), tmp_path / "one" / track)

    def with_other_numbers(results):
        """Every number of every row but its score moves, and that one in its fifth decimal."""
        board = make_board(results)
        for row in board.rows:
            row.marks, row.overall and row.is_above_chance  # noqa: B018 - cached from true numbers
            for scores in (row.overall, *(summary.scores for summary in row.summaries.values())):
                for metrics in scores.values():
                    for name, value in metrics.items():
                        is_score = name == board.metric
                        metrics[name] = round(value, 3) + 1e-5 if is_score else value * 0.99
            for summary in row.summaries.values():
                for course in summary.courses.values():
                    course.values[:] /= 2
                if summary.confusion is not None:
                    summary.confusion[0] += 1
            row.roc = {event: curve**2 for event, curve in row.roc.items()}
        return board

    monkeypatch.setattr(publish, "make_board", with_other_numbers)
    publish_track(secretive(tmp_path / "b", track, 2), tmp_path / "two" / track)
    one, two = (contents(tmp_path / name / track) for name in ("one", "two"))
    assert b"secret1" in one.pop("board.txt") and b"secret2" in two.pop("board.txt")
    assert one == two
    assert {name for name in one if name.endswith(".svg")} == {"figures/ranking.svg"}
    assert one["scores.csv"].count(b"\ngood,") == 3  # two subjects, and all


@pytest.mark.parametrize(
    ("track", "sandbox", "during_test", "is_shown"),
    [
        ("demo-cued", "landlock", False, True),
        ("demo-cued", "landlock", True, False),
        ("demo-cued", "not sandboxed", False, False),
        ("demo-sessions", "landlock", False, False),  # it trains on days that other pairs test
        ("demo-sessions", "not run", False, True),
    ],
)
def test_a_message_is_shown_only_if_no_test_data_can_be_in_it(
    tmp_path, track, sandbox, during_test, is_shown
):
    factory = Factory(tmp_path, track, 1, hidden=True)
    verdict = Verdict(status="crashed", reason="its own words", during_test=during_test)
    factory.add("a", verdict=verdict)["1"].provenance.sandbox = sandbox
    board = public_board(make_board(factory.gathered()))
    page, _ = submission_page(board, board.rows[0])
    assert ("its own words" in page, WITHHELD in page) == (is_shown, not is_shown)


@pytest.mark.parametrize(
    ("keys", "is_shown"),
    [
        ({"hidden": True}, False),
        ({"hidden": True, "show_source": True}, True),
        ({"show_source": False}, False),
    ],
)
def test_the_organiser_chooses_whether_code_is_shown(tmp_path, monkeypatch, keys, is_shown):
    monkeypatch.setattr(publish, "draw_all", lambda *_: {})
    factory = Factory(tmp_path / "arrays", "demo-cued", 1, **keys)
    code = {"source": "CODE1", "sources": {"submission.py": "CODE1", "b.py": "CODE2"}}
    info = code | {"files": {"CODE3.npy": "ab"}, "authors": "Ann <A>"}
    factory.add("a", verdict=Verdict(status="crashed", details="CODE4"), info=info)
    publish_track(factory.gathered(broken={}), tmp_path / "cup", private=tmp_path / "own" / "cup")
    page = (tmp_path / "cup" / "submissions" / "a.html").read_text(encoding="utf-8")
    assert [f"CODE{n}" in page for n in (1, 2, 3, 4)] == [is_shown] * 4
    assert "By Ann &lt;A&gt;" in page
    if "hidden" in keys:
        assert b"CODE2" in contents(tmp_path / "own")["cup/submissions/a.html"]


def test_why_a_subject_is_broken_stays_private(tmp_path, monkeypatch):
    monkeypatch.setattr(publish, "draw_all", lambda *_: {})
    factory = Factory(tmp_path / "arrays", "demo-cued", 2, hidden=True)
    factory.add("a")
    publish_track(factory.gathered(broken={"2": "label 7 is 'secret'"}), tmp_path / "cup")
    files = contents(tmp_path / "cup")
    assert [name for name, content in files.items() if b"secret" in content] == ["board.txt"]
    assert b"until the data of subject 2 is mended" in files["leaderboard.md"]


def test_records_stay_out_of_git_until_the_track_is_opened(tmp_path, monkeypatch):
    monkeypatch.setattr(publish, "draw_all", lambda *_: {})
    for hidden in (True, False):
        publish_track(Factory(tmp_path, "demo-cued", 1, hidden=hidden).gathered(), tmp_path / "cup")
        assert (b"/stored/" in contents(tmp_path / "cup").get(".gitignore", b"")) == hidden


def test_no_file_is_left_from_before_the_track_was_hidden(tmp_path, monkeypatch):
    monkeypatch.setattr(publish, "draw_all", lambda plots, *_: {p.path: "<svg/>" for p in plots})
    for name, hidden in (("once open", False), ("once open", True), ("never", True)):
        factory = Factory(tmp_path / "arrays", "demo-cued", 2, hidden=hidden)
        factory.add("a"), factory.add("b")
        publish_track(factory.gathered(), tmp_path / name)
    assert contents(tmp_path / "once open") == contents(tmp_path / "never")
