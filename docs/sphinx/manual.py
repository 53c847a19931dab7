"""What Sphinx must add to pages that are plain Markdown, written to be read on a git host."""

import ast
import re
from pathlib import Path

from pygments.lexers.special import TextLexer
from sphinx.application import Sphinx
from sphinx.config import Config

CHECKOUT = Path(__file__).parents[2]
OUTWARD_LINK = re.compile(r"(!?)(\[[^\[\]]*\])\((\.\./[^)#\s]+)(#[^)\s]*)?\)")
LISTED_PAGE = re.compile(r"^(?:- |\| )\[([^\]]+)\]\(([\w/-]+)\.(?:md|rst)\)", re.MULTILINE)


def with_links_for_the_site(page: str, folder: Path) -> str:
    """A board's table becomes the board's own page. Another file of the project is a download."""

    def relink(found: re.Match[str]) -> str:
        image, text, path, _ = found.groups()
        target = (folder / path).resolve()
        if image or not target.is_file():  # Sphinx copies the one, and reports the other
            return found[0]
        if target.match("results/real/*/leaderboard.md"):
            return f"{text}(board:{target.parent.name})"
        return f"{text}(path:{path})"

    return OUTWARD_LINK.sub(relink, page)


def sidebar(front_page: str) -> str:
    """The pages that the front page lists, under its headings. Sphinx reports any other page."""
    trees = []
    for section in front_page.split("\n## ")[1:]:
        pages = "".join(f"{title} <{name}>\n" for title, name in LISTED_PAGE.findall(section))
        caption = section.splitlines()[0]
        trees.append(f"\n```{{toctree}}\n:hidden:\n:caption: {caption}\n\n{pages}```\n")
    return "".join(trees)


def further_blocks() -> str:
    """An entry for each block that a shipped submission imports from its own module."""
    from bci_bench import blocks

    modules: dict[str, set[str]] = {}
    for path in (CHECKOUT / "submissions").rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_bytes())):
            if isinstance(node, ast.ImportFrom) and "bci_bench.blocks." in (node.module or ""):
                names = {alias.name for alias in node.names} - set(blocks.__all__)
                modules.setdefault(node.module, set()).update(names)
    return "".join(
        f"\n{module}\n{'-' * len(module)}\n\n"
        f".. automodule:: {module}\n   :members: {', '.join(sorted(names))}\n   :undoc-members:\n"
        for module, names in sorted(modules.items())
        if names
    )


def _complete(app: Sphinx, name: str, source: list[str]) -> None:
    source[0] = with_links_for_the_site(source[0], app.env.doc2path(name).parent)
    if name == app.config.root_doc:
        source[0] += sidebar(source[0])
    if name == "api/further-blocks":
        source[0] += further_blocks()


def _keep_bars(app: Sphinx, kind: str, name: str, it: object, options: object, lines: list) -> None:
    """In a docstring, |w| is a magnitude and no substitution."""
    lines[:] = [line.replace("|", r"\|") for line in lines]


def _know_boards(app: Sphinx, config: Config) -> None:
    config.myst_url_schemes = {"http": None, "https": None, "board": "../{{path}}/index.html"}


def setup(app: Sphinx) -> None:
    app.add_lexer("csv", TextLexer)
    app.connect("config-inited", _know_boards)
    app.connect("source-read", _complete)
    app.connect("autodoc-process-docstring", _keep_bars)
