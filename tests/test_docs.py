"""Links of the README and the manual lead somewhere, on a git host and on the site."""

import re
import subprocess
import sys
from pathlib import Path
from urllib.parse import unquote, urlsplit

import pytest
from markdown_it import MarkdownIt

CHECKOUT = Path(__file__).parents[1]
PAGES = [CHECKOUT / "README.md", *sorted((CHECKOUT / "docs").glob("*.md"))]


def tokens_of(page):
    return MarkdownIt().enable("table").parse(page.read_text(encoding="utf-8"))


def anchors_of(page):
    """As GitHub makes them. A repeated heading gets -1, -2 and so on."""
    tokens, anchors = tokens_of(page), set()
    for place, token in enumerate(tokens):
        if token.type == "heading_open":
            parts = tokens[place + 1].children
            title = "".join(part.content for part in parts if part.type in ("text", "code_inline"))
            anchor = first = re.sub(r"[^\w\- ]", "", title.lower()).replace(" ", "-")
            repeats = 0
            while anchor in anchors:
                repeats += 1
                anchor = f"{first}-{repeats}"
            anchors.add(anchor)
    return anchors


def leads_somewhere(page, link):
    url = urlsplit(link)
    if url.scheme or url.netloc:
        return True
    target = page.parent / unquote(url.path) if url.path else page
    if target.is_file() and target.suffix == ".md" and url.fragment:
        return unquote(url.fragment) in anchors_of(target)
    return target.exists()


def broken_links(page):
    """Each as "line: link", with the first line of its paragraph or table row."""
    return [
        f"{token.map[0] + 1}: {link}"
        for token in tokens_of(page)
        for part in token.children or ()
        if (link := part.attrGet("href") or part.attrGet("src")) and not leads_somewhere(page, link)
    ]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_every_link_leads_somewhere(page):
    assert broken_links(page) == []


def test_missing_files_images_and_headings_are_found(tmp_path):
    (tmp_path / "b c.md").write_text("# The `run.py`, again\n# Twice\n# Twice\n```\n# Code\n```\n")
    (page := tmp_path / "a.md").write_text(
        "# Top\n"
        "[a](#top) [b](b%20c.md#the-runpy-again) [c](b%20c.md#twice-1) [d](https://x.invalid/y)\n"
        "`[e](code.md)`\n\n"
        "[![f](gone.png)](gone.md) [g](#bottom)\n\n"
        "| h |\n|---|\n| [i](b%20c.md#code) |\n"
    )
    assert broken_links(page) == ["5: gone.md", "5: gone.png", "5: #bottom", "9: b%20c.md#code"]


def test_the_site_relinks_boards_offers_files_and_fails_on_what_is_broken(tmp_path):
    files = {
        "results/real/cup/leaderboard.md": "# Cup",
        "submissions/ann.py": "# Ann's code",
        "docs/index.md": "# Top\n\n## Kind\n\n- [Listed](listed.md): a page\n- [A](a.md)\n",
        "docs/listed.md": "# Listed\n",
        "docs/unlisted.md": "# Unlisted\n",
        "docs/a.md": "# A\n[b](../results/real/cup/leaderboard.md) [c](../submissions/ann.py)\n"
        "[d](listed.md#gone) [e](lost.md) [f](../results/real/absent/leaderboard.md)\n",
    }
    for name, text in files.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    command = [sys.executable, "-m", "sphinx", "-q", "-W", "-c", CHECKOUT / "docs/sphinx"]
    done = subprocess.run([*command, "docs", "out"], cwd=tmp_path, capture_output=True, text=True)
    faults = [line for line in done.stderr.splitlines() if "WARNING" in line]
    assert done.returncode == 1 and len(faults) == 4
    for cause in ("gone", "lost", "absent", "unlisted"):
        assert any(cause in line for line in faults), cause
    page = (tmp_path / "out/a.html").read_text(encoding="utf-8")
    assert 'href="../cup/index.html"' in page
    download = re.search(r'href="(_downloads/[^"]+)"', page)[1]
    assert (tmp_path / "out" / download).read_text() == "# Ann's code"
    assert not re.search(r'<(script|link|img)[^>]* (src|href)="(https?:)?//', page)
