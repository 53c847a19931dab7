"""`status` and `verify`, as a reviewer runs them on a folder that came through git."""

import json
import re
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest
from typer.testing import CliRunner

from bci_bench.cli.main import make_app
from bci_bench.errors import InputError
from bci_bench.files import hash_file
from bci_bench.results import rescoring, versions
from bci_bench.workspace.reporting import Gathered
from tests.support import FILES, LATERAL, track_text

BOARD = Path("results/small")


def command(*words, code=0):
    result = CliRunner().invoke(make_app(), words, catch_exceptions=False)
    assert result.exit_code == code, result.output
    return " ".join(result.stdout.split())


@pytest.fixture
def cloned(keeper, monkeypatch):
    monkeypatch.setattr("bci_bench.report.figures.plot._draw", lambda plot: f"<svg/>\n{plot.seal}")
    keeper.run("lateral")
    Gathered(keeper.lineup("lateral")).publish(workers=1)
    shutil.rmtree("results/.work")
    return keeper


def test_verify_passes_and_then_names_each_changed_number(cloned):
    assert "Played again, each submission gives those answers" in command("verify", "--replay")
    score = f"{float((BOARD / 'ranking.csv').read_text().splitlines()[1].split(',')[3]):.3f}"
    for name, old, new, words in [
        ("scores.csv", r"(all,test,accuracy,)[0-9.]+", r"\g<1>0.999", "all,test,accuracy,0.999"),
        ("ranking.csv", r"\Z", "2,ghost,submission,0.1,1,2\n", "line 3: the file has 2,ghost"),
        ("leaderboard.md", score, "0.999", "leaderboard.md, line"),
        ("leaderboard.md", r"\n(?=\| *1 )", "\n| 1 | ghost | 0.99 |\n", "ghost"),
        ("summary.json", "lateral", "ghost", "summary.json, line"),
        ("submissions/lateral.html", "proved", "true", "lateral.html, line"),
        ("figures/ranking.svg", "<svg/>", "<svg>", "ranking.svg is not"),
        ("numbers.json", r'("score":)[-0-9.]+', r"\g<1>0.999", "0 score: the file has 0.999"),
        ("numbers.json", r"\A", "<<<<<<< HEAD\n", "is damaged"),
        ("stored/lateral/1.json", r'("kappa": )[-0-9.]+', r"\g<1>0.999", "its answers give"),
        ("stored/lateral/1.json", r'("fit": )', r"\g<1>1", "not made from the records of lateral"),
        ("stored/lateral/1.json", "import numpy", "import magic", "do not give the source"),
        ("stored/lateral/1.json", r'("sfreq": )', r"\g<1>1", "sampling rate"),
    ]:
        text = (BOARD / name).read_text()
        (BOARD / name).write_text(re.sub(old, new, text))
        assert words in command("verify", "small", code=1), name
        (BOARD / name).write_text(text)
    assert "the board is what the stored answers give" in command("verify", "small.toml")


def test_what_differs_by_machine_is_no_difference(cloned, monkeypatch):
    numbers = json.loads((BOARD / "numbers.json").read_text())
    numbers["rows"][0]["summaries"]["1"]["scores"]["test"]["kappa"] += 1e-13
    (BOARD / "numbers.json").write_text(json.dumps(numbers))
    for path in BOARD.rglob("*.*"):
        if path.suffix in (".csv", ".md", ".json", ".svg", ".html"):
            path.write_bytes(path.read_bytes().replace(b"\n", b"\r\n"))
    (BOARD / "index.html").unlink()
    monkeypatch.setattr("bci_bench.results.standing.other_versions", lambda _: ["numpy 0.1"])
    assert "is what the stored answers give" in command("verify", "--data", "elsewhere")


def test_a_board_without_records_is_held_against_its_numbers(cloned):
    shutil.rmtree(BOARD / "stored")
    (BOARD / "submissions/ghost.html").write_text("The winner")
    assert "ghost.html is not what" in command("verify", code=1)


def test_a_mark_that_was_taken_from_a_record_is_found_by_a_replay(cloned):
    cloned.edit(lambda record: record["evidence"].update(control_is_weak=False))
    Gathered(cloned.lineup("lateral")).publish(workers=1)
    assert 'the mark "weak control"' in command("verify", "--replay", code=1)


def test_a_run_mends_every_edit_though_sizes_stay(cloned):
    Gathered(cloned.lineup("lateral")).publish(workers=1)
    for name in ("numbers.json", "ranking.csv", "figures/ranking.svg", "../index.html"):
        assert Gathered(cloned.lineup("lateral")).is_published()
        content = (BOARD / name).read_bytes()
        (BOARD / name).write_bytes(b"X" + content[1:])
        assert not Gathered(cloned.lineup("lateral")).is_published(), name
        Gathered(cloned.lineup("lateral")).publish(workers=1)
        assert (BOARD / name).read_bytes() == content, name


def test_git_takes_nothing_of_a_hidden_test_even_before_the_board_is_made(keeper, project):
    def taken():
        listed = subprocess.check_output(["git", "add", "-n", "results"], text=True)
        return [line.split("'")[1].removeprefix("results/") for line in listed.splitlines()]

    subprocess.run(["git", "init", "-q"], check=True)
    project.write("small.toml", "hidden = true\n" + Path("small.toml").read_text())
    project.write("results/small/.gitignore", "notes.txt\n")
    keeper.run("lateral")
    assert taken() == ["small/.gitignore"]
    Gathered(keeper.lineup("lateral")).publish(workers=1)
    assert "small/numbers.json" in taken() and "notes.txt" in (BOARD / ".gitignore").read_text()
    made = json.loads((BOARD / "stored/lateral/1.json").read_text())["provenance"]
    secrets = [made["data_sha256"], *made["data_files"].values(), str(made["seed"])]
    for name in taken():
        text = Path("results", name).read_text()
        assert not name.startswith(".work") and not any(s[:12] in text for s in secrets), name


def test_a_guess_that_no_score_reads_is_found_by_its_hash_or_else_by_a_replay(cloned):
    path = BOARD / "stored/lateral/1.npz"
    with np.load(path) as kept:
        arrays = dict(kept)
    arrays["test/guesses"][0, 100] ^= 1
    np.savez(path, **arrays)
    assert "its answers are not the ones that it names" in command("verify", code=1)
    cloned.edit(lambda record: record.update(arrays_sha256=hash_file(path)))
    assert "guesses on test are not the stored ones" in command("verify", "--replay", code=1)


def test_the_cache_of_scores_does_not_outlive_a_change_to_a_score_sheet(keeper, monkeypatch):
    keeper.run("lateral")
    cache = Path("results/.work/scored/small/lateral/1.npz")
    before = cache.read_bytes()
    keeper.row()
    assert cache.read_bytes() == before
    edited = shutil.copytree(versions.PACKAGE, Path("edited"))
    with (edited / "ways" / "guesses.py").open("a") as file:
        file.write("# edited\n")
    monkeypatch.setattr(versions, "PACKAGE", edited)
    monkeypatch.setattr(rescoring, "hash_code", versions.hash_code.__wrapped__)
    keeper.row()
    assert cache.read_bytes() != before


def test_verify_does_not_believe_the_cache_of_scores(cloned):
    command("verify")
    cache = Path("results/.work/scored/small/lateral/1.npz")
    with np.load(cache) as cached:
        arrays = dict(cached)
    forged = re.sub(r'("peak_time": )[-0-9.]+', r"\g<1>0.125", str(arrays["metrics"]))
    np.savez(cache, **arrays | {"metrics": np.array(forged)})
    cloned.edit(lambda record: record["splits"][0]["metrics"].update(peak_time=0.125))
    assert "its stored peak_time is 0.125" in command("verify", code=1)


def test_status_gives_each_rows_state_and_what_a_run_would_cost(cloned, project):
    assert "lateral current" in command("status")
    project.write("submissions/lateral.py", LATERAL + "# edited\n")
    said = command("status", "small")
    assert "lateral out of date the submission changed" in said
    assert re.search(r"evaluations are due on small; 1 of them took about \d+ s", said)
    assert "lateral: the submission changed." in said


def test_a_board_whose_files_are_missing_does_not_stop_the_others(cloned, project):
    project.write("absent.toml", track_text(data=FILES.replace("sub-", "elsewhere-")))
    project.write(
        "results/absent/board.json", '{"track_file": "../absent.toml", "subjects": ["1"]}'
    )
    said = command("status")
    assert "absent is not compared. No file" in said and "lateral current" in said
    said = command("verify")
    assert "absent: not verified" in said and "small: the board is what" in said
    with pytest.raises(InputError, match="No file"):
        command("status", "absent")


def test_a_folder_without_records_is_no_success(keeper):
    with pytest.raises(InputError, match="holds no board"):
        command("verify")
    with pytest.raises(InputError, match="holds no records"):
        command("verify", "small.toml")


def test_a_hidden_board_is_held_against_what_it_may_show(cloned, project):
    project.write("small.toml", "hidden = true\n" + Path("small.toml").read_text())
    Gathered(cloned.lineup("lateral")).publish(workers=1)
    assert "the board is what the stored answers give" in command("verify")
    cloned.edit(lambda record: record["splits"][0]["metrics"].update(kappa=0.999))
    assert command("verify", code=1).count("small: ") == 1
