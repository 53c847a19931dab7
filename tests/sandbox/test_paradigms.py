"""The line that chooses a submission's paradigms is no part of what a record depends on."""

import pytest

from bci_bench.sandbox.submission import read_submission


@pytest.mark.parametrize(
    ("line", "same"),
    [
        ('PARADIGMS = ("imagery", "p300")\n', True),
        ('PARADIGMS = ("p300",); WIDTH = 2\n', False),
        ('PARADIGMS = ("p300",)\nWIDTH = len(PARADIGMS)\n', False),
    ],
)
def test_only_the_bare_line_is_left_out_of_the_hash(line, same, tmp_path):
    path, rest = tmp_path / "entry.py", "def build(task): pass\n"
    path.write_text(line.partition("\n")[2] + rest)
    without = read_submission(path).sha256
    path.write_text(line + rest)
    assert (read_submission(path).sha256 == without) == same
