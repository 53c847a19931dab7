"""The whole site: as files, and in headless Chromium."""

import csv
import re
import shutil
from pathlib import Path
from urllib.parse import urlparse
from urllib.request import url2pathname
from xml.etree import ElementTree

import numpy as np
import pytest
from markdown_it import MarkdownIt

from bci_bench.board.ranking import make_board
from bci_bench.referee.verdict import Verdict
from bci_bench.report.figures.plot import draw_all
from bci_bench.report.output import write_together
from bci_bench.report.paper.escaping import escaped
from bci_bench.report.site.gallery import track_plots
from bci_bench.report.site.index import publish_index
from bci_bench.report.site.publish import publish_track
from tests.report.factory import SECRET_FOLDER, Factory, insights, looks_ahead

NASTY = "=<i>$\\x$|*a*"
UNEXPLAINED = """[...document.querySelectorAll("th, main .tag")]
    .filter(node => !node.closest(".legend, .cards th, #by-subject, #over-time, #further"))
    .filter(node => {
        const link = node.closest("a") ?? node.querySelector("a");
        return !document.getElementById(link?.hash.slice(1))?.nextElementSibling.textContent;
    }).map(node => node.textContent)"""
CHROMIUM_FLAGS = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]


def nasty_run(arrays):
    """Simulated, with markup wherever a user or a submission can put text."""
    outputs = {NASTY: ("1",), "b": ("2",)}
    factory = Factory(arrays, "demo-cued", 3, title=NASTY, description=NASTY, outputs=outputs)
    info = {"summary": f"{NASTY} \x1b[2J", "source": f"</code></pre>{NASTY}<script>x()</script>"}
    factory.add(NASTY, info=info, insights=insights(0, label=NASTY), data_notes=[NASTY])
    factory.add("_plain\x00", 0.2)
    verdict = looks_ahead()
    verdict.trace = verdict.trace.model_copy(update={"output": NASTY, "marker_label": NASTY})
    factory.add("cheat", verdict=verdict)
    details = f'File "{SECRET_FOLDER}/decoder.py", line 2\n{NASTY}'
    reason = f"{NASTY}\nNo such file: '{SECRET_FOLDER}/weights'"
    factory.add("crash", verdict=Verdict(status="crashed", reason=reason, details=details))
    return factory.gathered(simulated=True, outside={NASTY: factory.results[NASTY]})


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    arrays, site = tmp_path_factory.mktemp("arrays"), tmp_path_factory.mktemp("the site")
    publish_track(nasty_run(arrays / "nasty"), site / "nasty #1")
    for track, n_subjects in [("bciciv-2a", 9), ("bciciv-2b-sessions", 2), ("grasp-and-lift", 12)]:
        factory = Factory(arrays / track, track, n_subjects)
        factory.add("strong", 0.7)
        factory.add("weak_with_a_name_that_is_much_too_long_for_any_phone", 0.4)
        factory.add("guess", 0)
        publish_track(factory.gathered(), site / track)
    factory = Factory(arrays / "many", "physionet-mi", 40)
    factory.add("only")
    publish_track(factory.gathered(), site / "physionet-mi")
    publish_index(site)
    return site


def read(path):
    return path.read_text(encoding="utf-8")


def svg_texts(path):
    return [node.text for node in ElementTree.parse(path).iterfind(".//{*}text")]


def test_simulated_is_said_on_every_page_table_and_figure_and_only_there(site):
    for path in site.glob("*/**/*.*"):
        if path.suffix not in (".csv", ".json"):
            assert bool(re.search("simulated data|data are simulated", read(path))) == (
                "nasty" in str(path)
            ), path


def test_no_folder_of_the_machine_is_published(site):
    """board.txt is for the user's own terminal, where a command must work as printed."""
    assert {path.name for path in site.rglob("*.*") if "someone" in read(path)} == {"board.txt"}


def test_markup_stays_text_in_tables(site):
    folder = site / "nasty #1"
    page = MarkdownIt("commonmark").enable("table").render(read(folder / "leaderboard.md"))
    assert not re.search("<(i|em)>", page)
    assert page.count(">=&lt;i&gt;$\\x$|*a*</") >= 4
    latex = read(folder / "leaderboard.tex")
    assert escaped(NASTY) in latex
    assert "\\x" not in latex
    assert latex.count("{") == latex.count("}")
    names = {row["submission"] for row in csv.DictReader(read(folder / "scores.csv").splitlines())}
    assert f"'{NASTY}" in names
    assert not [path for path in folder.rglob("*.*") if re.search("[\x00\x1b]", read(path))]


def test_markup_stays_text_in_figures(site):
    figures = {path.name: svg_texts(path) for path in site.glob("nasty*/figures/*.svg")}
    assert {NASTY, "_plain\ufffd"} <= set(figures["course.svg"]) & set(figures["ranking.svg"])
    assert NASTY in figures["cheat.looks_ahead.svg"]
    assert any(f"{NASTY}CSP patterns" in texts for texts in figures.values())


@pytest.fixture(scope="module")
def browser():
    chromium = shutil.which("chromium")
    if chromium is None:
        pytest.skip("there is no chromium on PATH")
    with pytest.importorskip("playwright.sync_api").sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium, args=CHROMIUM_FLAGS)


@pytest.mark.parametrize("width", [360, 1280])
def test_every_page_is_linked_whole_quiet_and_fits(site, browser, width):
    page, faults = browser.new_page(viewport={"width": width, "height": 800}), []
    page.on("console", lambda message: faults.append(message.text))
    page.on("pageerror", faults.append)
    page.on("request", lambda r: r.url.startswith(("file:", "data:")) or faults.append(r.url))
    waiting, seen = [site / "index.html"], set()
    while waiting:
        if (path := waiting.pop()) in seen:
            continue
        seen.add(path)
        assert path.is_file()
        if path.suffix == ".html":
            page.goto(path.as_uri())
            assert page.evaluate("document.documentElement.scrollWidth") <= width, path
            assert page.evaluate("[...document.images].every(image => image.naturalWidth)"), path
            assert page.locator("i, main script").count() == 0, path
            links = page.evaluate("[...document.links].map(link => link.href)")
            assert page.evaluate(UNEXPLAINED) == [], path
            assert "..." not in "".join(page.locator("pre.command").all_inner_texts()), path
            waiting += [Path(url2pathname(urlparse(link).path)) for link in links]
    assert not faults
    assert seen >= {*site.rglob("*.html"), *site.rglob("*.svg")}


def test_no_text_of_a_figure_is_cut_off_or_overlaps(site, browser, tmp_path):
    crowded = Factory(tmp_path, "bciciv-2b", 2)
    for index in range(25):
        crowded.add(f"a_submission_with_a_long_name_{index}", index / 50)
    write_together(tmp_path, draw_all(list(track_plots(make_board(crowded.gathered()))), tmp_path))
    page = browser.new_page()
    for path in [*site.rglob("*.svg"), *tmp_path.rglob("*.svg")]:
        page.goto(path.as_uri())
        frame, *boxes = page.eval_on_selector_all(
            "svg, text", "nodes => nodes.map(node => node.getBoundingClientRect().toJSON())"
        )
        for index, a in enumerate(boxes):
            assert -1 <= a["left"] <= a["right"] <= frame["right"] + 1, path
            assert -1 <= a["top"] <= a["bottom"] <= frame["bottom"] + 1, path
            for b in boxes[:index]:
                across = min(a["right"], b["right"]) - max(a["left"], b["left"])
                down = min(a["bottom"], b["bottom"]) - max(a["top"], b["top"])
                assert min(across, down) < 2.5, path


def test_sorting(site, browser):
    page = browser.new_page()
    page.goto((site / "bciciv-2a" / "index.html").as_uri())
    table = page.locator("table").first
    headings = table.locator("th a").all_inner_texts()

    def click(heading):
        table.get_by_role("button").nth(headings.index(heading)).click()
        return table.locator(f"td:nth-child({headings.index(heading) + 1})").all_inner_texts()

    names = click("name")
    assert names == sorted(names, key=str.lower)
    ranks = [int(rank) for rank in click("rank")]
    assert ranks == sorted(ranks)
    assert [int(rank) for rank in click("rank")] == ranks[::-1]
    high, low, *empty = click("held-out kappa")
    assert float(high) > float(low)
    assert click("held-out kappa") == [low, high, *empty]


def tab_to(page, selector):
    for _ in range(10):
        page.keyboard.press("Tab")
        if page.locator(f"{selector}:focus").count():
            return
    pytest.fail(f"ten presses of Tab do not reach {selector}")


def numbers_under(page, section):
    rows = page.locator(f"{section} tbody tr")
    cells = rows.evaluate_all("rows => rows.map(row => [...row.cells].map(c => c.textContent))")
    return np.array(cells, float).T


def test_two_rows_are_compared_from_disk_on_a_phone_by_keyboard(site, browser):
    folder = site / "bciciv-2a"
    lines = list(csv.DictReader(read(folder / "scores.csv").splitlines()))
    courses = list(csv.DictReader(read(folder / "courses.csv").splitlines()))

    def scores(name, metric="kappa_held_out"):
        own = [line for line in lines if (line["submission"], line["metric"]) == (name, metric)]
        return {line["subject"]: float(line["value"]) for line in own if line["split"] == "test"}

    page, faults = browser.new_page(viewport={"width": 360, "height": 740}), []
    page.on("pageerror", faults.append)
    page.goto((folder / "index.html").as_uri())
    tab_to(page, "[href='compare.html']")
    with page.expect_navigation():
        page.keyboard.press("Enter")
    assert page.input_value("#a") == "strong" and "Ang" in page.input_value("#b")
    assert page.locator("#course .line").count() == 1  # a published row has no time course
    tab_to(page, "#b")
    page.keyboard.type("guess")
    subjects, a, b, gaps = numbers_under(page, "#by-subject")
    for shown, name in [(a, "strong"), (b, "guess")]:
        assert shown == pytest.approx([scores(name)[f"{s:.0f}"] for s in subjects], abs=5.1e-4)
    assert len(gaps) == page.locator("#by-subject .bar").count() == 9
    assert gaps == pytest.approx(a - b, abs=1.1e-3)
    assert page.inner_text("#finding").count("A is better by more than luck") == 2
    _, a, b, gaps = numbers_under(page, "#course")
    strong = [float(line["value"]) for line in courses if line["submission"] == "strong"]
    assert a == pytest.approx(strong[::2], abs=5.1e-4) and gaps == pytest.approx(a - b)
    assert page.locator("#course svg .line").count() == 3

    page.keyboard.press("Tab")
    page.keyboard.press("Enter")  # swaps them
    assert page.inner_text("#finding").count("B is better by more than luck") == 2
    tab_to(page, "#subject")
    page.keyboard.press("ArrowDown")
    page.reload()
    assert [page.input_value(f"#{name}") for name in ("a", "b", "subject")] == [
        "guess",
        "strong",
        "1",
    ]
    assert not np.allclose(numbers_under(page, "#course")[2], a)
    assert page.evaluate("document.documentElement.scrollWidth") <= 360
    assert not faults


def test_source_has_line_numbers_that_are_not_copied_with_it(site, browser):
    page = browser.new_page()
    page.goto((site / "bciciv-2a" / "submissions" / "strong.html").as_uri())
    line = page.locator("pre.source span", has_text="def build")
    assert line.evaluate("line => getComputedStyle(line, '::before').content") == '"4"'
    assert page.inner_text("pre.source").splitlines()[3] == "def build(task):"
