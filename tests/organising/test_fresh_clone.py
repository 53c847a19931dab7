"""What site.yml does: `publish` in a fresh clone, with no data and no working files."""

import html
import shlex
import shutil
import subprocess
from pathlib import Path

import pytest
import yaml

from bci_bench.board.numbers import NUMBERS_FILE, read_numbers
from bci_bench.report.links import page_of
from bci_bench.report.site import publish
from tests.support import LATERAL, Project

ROOT = Path(__file__).parents[2]
REAL = "results/real"


@pytest.fixture(autouse=True)
def without_drawing(monkeypatch):
    """Each figure's data is still worked out. To draw them all would take minutes."""
    monkeypatch.setattr(publish, "draw_all", lambda plots, *_: {p.path: "<svg/>" for p in plots})


def publish_a_clone(source, tmp_path):
    """Of the files that git has or would add. Returns the boards that are published in full."""
    clone = Project(tmp_path / "clone")
    shutil.rmtree(clone.folder / "submissions"), (clone.folder / "small.toml").unlink()
    listing = ["git", "ls-files", "-z", "--cached", "--others", "--exclude-standard", REAL]
    names = subprocess.check_output(listing, cwd=source, text=True).split("\0")
    for name in (name for name in names if (source / name).is_file()):
        (clone.folder / name).parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(source / name, clone.folder / name)
    files = [path for path in (clone.folder / REAL).rglob("*") if path.is_file()]
    assert sum(path.stat().st_size for path in files) < 30e6

    workflow = yaml.safe_load((ROOT / ".github/workflows/site.yml").read_text())
    lines = [step.get("run", "") for step in workflow["jobs"]["build"]["steps"]]
    [line] = [line for line in lines if line.startswith("bci-bench ")]
    clone.call(*shlex.split(line)[1:])

    site, whole = clone.folder / "site", []
    for path in sorted((clone.folder / REAL).glob("*/board.json")):
        name = path.parent.name
        assert f'href="{name}/index.html"' in (site / "index.html").read_text(encoding="utf-8")
        for table in ("ranking.csv", "scores.csv"):
            assert (site / name / table).read_text() == path.with_name(table).read_text()
        if numbers := read_numbers(path.parent):
            for row in numbers.board.rows:
                page = (site / name / page_of(row)).read_text(encoding="utf-8")
                assert row.info.source.split("\n")[0].strip('"') in html.unescape(page)
            whole.append(name)
    return whole


def test_a_board_that_is_committed_without_its_records_is_published_in_full(project, tmp_path):
    project.record(subjects=[1])
    project.write("submissions/other.py", LATERAL.replace("=2.0", "=1.0"))
    project.board("--results", REAL, submissions=("lateral", "other"))
    shutil.copy(ROOT / ".gitignore", project.folder)
    subprocess.run(["git", "init", "-q"], cwd=project.folder, check=True)
    assert publish_a_clone(project.folder, tmp_path) == ["small"]
    assert not (tmp_path / "clone" / REAL / "small/stored").exists()
    made, sent = project.folder / REAL / "small", tmp_path / "clone/site/small"
    pages = [path.relative_to(made) for path in made.rglob("*.html")]
    assert len(pages) >= 3 and all((made / p).read_text() == (sent / p).read_text() for p in pages)


@pytest.mark.skipif(not (ROOT / ".git").exists(), reason="this is no git checkout")
def test_every_real_board_is_published_in_full(tmp_path):
    boards = sorted(path.parent for path in (ROOT / REAL).glob("*/board.json"))
    with_numbers = [board.name for board in boards if (board / NUMBERS_FILE).is_file()]
    assert publish_a_clone(ROOT, tmp_path) == with_numbers
    assert len(with_numbers) in (0, len(boards)), "some boards were not made again"
