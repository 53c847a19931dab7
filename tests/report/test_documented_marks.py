"""The manual's one list of marks is that of the boards."""

import re
from pathlib import Path

from bci_bench.report.notices import MARKS

PAGE = Path(__file__).parents[2] / "docs/boards.md"


def test_the_manual_lists_each_mark_once():
    section = PAGE.read_text("utf8").split("\n## Marks\n")[1].split("\n## ")[0]
    assert sorted(re.findall(r"^\| `(.+?)` \|", section, re.M)) == sorted(MARKS)
