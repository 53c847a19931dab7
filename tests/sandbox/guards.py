"""Code for a submission that tries something, and prints whether it got through."""

import re
import textwrap

import pytest

from bci_bench.sandbox.landlock import sandbox_level

needs_sandbox = pytest.mark.skipif("seccomp" not in sandbox_level(), reason="no Landlock here")


def attempt(code):
    body = textwrap.indent(code, "    ")
    return f"try:\n{body}\n    print('ALLOWED')\nexcept OSError:\n    print('REFUSED')"


def results_of(printed):
    return set(re.findall("ALLOWED|REFUSED", printed))
