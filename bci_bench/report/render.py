"""The Jinja2 templates: HTML is escaped by default, Markdown and LaTeX by filter."""

import re
import shlex
from functools import cache
from pathlib import Path

from jinja2 import Environment, FileSystemLoader, StrictUndefined, select_autoescape

from bci_bench.printing import printable
from bci_bench.report import notices, text


def fenced(code: str) -> str:
    """A Markdown code block whose fence is longer than any run of backticks inside."""
    fence = "`" * max([3, *(len(run) + 1 for run in re.findall("`+", code))])
    return f"{fence}\n{code}\n{fence}"


@cache
def _environment() -> Environment:
    environment = Environment(
        loader=FileSystemLoader(Path(__file__).with_name("templates")),
        autoescape=select_autoescape(["html"]),
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
        auto_reload=False,
    )
    environment.filters |= {
        "md": text.markdown,
        "md_block": text.markdown_block,
        "fenced": fenced,
        "shell": shlex.quote,
        "tex": text.latex,
        "public": text.without_folders,
        "subjects": text.name_subjects,
        "number": text.number,
    }
    environment.globals |= {"SIMULATED": notices.SIMULATED, "MARKS": notices.MARKS}
    return environment


def render(template: str, **context: object) -> str:
    return printable(_environment().get_template(template).render(context))
