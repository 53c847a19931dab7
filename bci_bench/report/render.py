"""The Jinja2 templates: HTML is escaped by default, Markdown by filter."""

import re
import shlex
from functools import cache
from pathlib import Path
from typing import Any

from jinja2 import Environment, FileSystemLoader, StrictUndefined, select_autoescape

from bci_bench.printing import printable
from bci_bench.report import notices, text
from bci_bench.report.commands import pasteable
from bci_bench.report.gaze import gaze_limits
from bci_bench.report.lead import lead_sentence
from bci_bench.report.legend import Legend, anchor_of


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
        "anchor": anchor_of,
        "capitalised": text.capitalised,
        "counted": text.count,
        "md": text.markdown,
        "md_block": text.markdown_block,
        "fenced": fenced,
        "shell": shlex.quote,
        "pasteable": pasteable,
        "lines": re.compile(r"\r\n?|\n").split,
        "public": text.without_folders,
        "subjects": text.name_subjects,
        "number": text.number,
    }
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    environment.globals |= {
        "SIMULATED": notices.SIMULATED,
        "gaze_limits": gaze_limits,
        "lead_sentence": lead_sentence,
    }
    return environment


def render(template: str, **context: Any) -> str:
    context.setdefault("legend", Legend(context.get("board")))
    return printable(_environment().get_template(template).render(context))
