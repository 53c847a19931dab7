"""What publishing leaves on disk."""

import errno
import subprocess
import sys
from pathlib import Path

import pytest

from bci_bench.report.figures import plot
from bci_bench.report.site.index import publish_index
from bci_bench.report.site.publish import publish_track
from tests.report.factory import Factory, insights


def contents(folder):
    files = (path for path in folder.rglob("*") if path.is_file())
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in files}


@pytest.fixture
def factory(tmp_path):
    factory = Factory(tmp_path / "arrays", "demo-cued", 2)
    factory.add("a")
    factory.add("b")
    return factory


@pytest.fixture
def folder(tmp_path, factory):
    folder = tmp_path / "results" / "demo-cued"
    publish_track(factory.gathered(), folder)
    return folder


def test_workers_write_the_same_bytes(factory, folder, tmp_path):
    publish_track(factory.gathered(), tmp_path / "again", workers=2)
    assert contents(tmp_path / "again") == contents(folder)


def test_rows_that_are_gone_lose_their_files_and_nothing_else_is_touched(factory, folder):
    others = [folder / name / "b.svg" for name in ("stored", "logs", "sweeps", "explore")]
    for path in [*others, folder / "figures" / ".0a1b2c3d4e5f.partial"]:
        path.parent.mkdir(exist_ok=True)
        path.write_text("x")
    assert {"submissions/b.html", "figures/b.course.svg"} <= set(contents(folder))
    del factory.results["b"]
    publish_track(factory.gathered(), folder)
    assert {name for name in contents(folder) if "/" in name} == {
        "submissions/a.html",
        *(f"figures/{name}.svg" for name in ("a.course", "course", "ranking", "subjects")),
        *(path.relative_to(folder).as_posix() for path in others),
    }


def test_only_changed_or_damaged_figures_are_drawn_again(factory, folder, monkeypatch):
    drawn, draw = [], plot._draw
    monkeypatch.setattr(plot, "_draw", lambda its: drawn.append(its.path) or draw(its))
    damaged = folder / "figures" / "a.course.svg"
    damaged.write_bytes(damaged.read_bytes()[:999])
    factory.results["b"]["1"].timing.compute *= 50
    publish_track(factory.gathered(), folder)
    assert sorted(drawn) == ["figures/a.course.svg", "figures/speed.svg"]


def test_a_full_disk_leaves_the_earlier_board_whole(factory, folder, monkeypatch):
    before, write, written = contents(folder), Path.write_bytes, []

    def fill_up(path, data):
        written.append(write(path, data[: None if len(written) < 6 else 10]))
        if len(written) > 6:
            raise OSError(errno.ENOSPC, "No space left on device")

    factory.add("c")
    monkeypatch.setattr(Path, "write_bytes", fill_up)
    with pytest.raises(OSError, match="No space"):
        publish_track(factory.gathered(), folder)
    assert contents(folder) == before


def test_the_index_links_earlier_boards_and_passes_over_other_folders(factory, folder):
    publish_track(factory.gathered(results={}), folder.with_name("é #1"))
    other = folder.with_name("notes")
    other.mkdir()
    for name in ("summary.json", "index.html"):
        (other / name).write_text("[")
    publish_index(folder.parent)
    page = (folder.parent / "index.html").read_text(encoding="utf-8")
    assert 'href="demo-cued/index.html"' in page
    assert 'href="%C3%A9%20%231/index.html"' in page
    assert "notes" not in page


def test_publishing_spares_the_slow_imports(tmp_path):
    """But for scalp maps, which MNE draws with pyplot."""
    script = (
        "import sys, pathlib\n"
        "from bci_bench.report.site.publish import publish_track\n"
        "from tests.report.factory import Factory, insights\n"
        "factory = Factory(pathlib.Path(sys.argv[1]), n_subjects=2)\n"
        "factory.add('a', insights=insights(0)[1:])\n"
        "publish_track(factory.gathered(), factory.folder)\n"
        "print(*sys.modules)"
    )
    root = Path(__file__).parents[2]
    loaded = subprocess.check_output([sys.executable, "-c", script, tmp_path], cwd=root, text=True)
    assert "matplotlib" in loaded.split()
    assert not {"pandas", "sklearn", "matplotlib.pyplot"} & set(loaded.split())


def test_one_subject_and_extreme_insights_are_drawn(tmp_path):
    scalp, curve, weights = insights(0)
    huge = [1.7e308, -1.7e308] * 7
    odd = [
        scalp | {"maps": {}},
        scalp | {"title": "flat", "maps": {"": [0.0] * 13}},
        scalp | {"title": "many", "maps": {f"map number {i}": huge[:13] for i in range(40)}},
        curve | {"x": huge, "lines": {"": huge}},
        curve | {"title": "", "x": [1.0], "lines": {"one": [1.0]}},
        weights | {"frequencies": [9.0], "values": [[1e-320]] * 13},
    ]
    factory = Factory(tmp_path, "demo-cued", 1)
    factory.add("a", insights=odd)
    publish_track(factory.gathered(), tmp_path)
    assert len(list(tmp_path.glob("figures/a.insight-*.svg"))) == 5


def test_the_index_compares_submissions_across_tracks(factory, folder):
    factory.add("a", 0.9), factory.add("b", 0)
    publish_track(factory.gathered(), folder.with_name("other"))
    publish_index(folder.parent)
    page = (folder.parent / "index.html").read_text(encoding="utf-8")
    table = page.partition("Across cued tracks")[2]
    ranking = (folder.with_name("other") / "ranking.csv").read_text().splitlines()
    first, last = (float(line.split(",")[3]) for line in ranking[1:])
    assert f'href="other/submissions/a.html">{first:.3f} (#1)<' in table
    assert f">{last:.3f} (#2, at chance)<" in table
    assert 'href="demo-cued/submissions/b.html"' in table
