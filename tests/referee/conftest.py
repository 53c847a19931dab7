from functools import partial
from pathlib import Path

import pytest

from tests.referee.entries.decoders import build
from tests.support import evaluator_for

ENTRIES = Path(__file__).parent / "entries"


def styled(style):
    return partial(build, style=style)


@pytest.fixture(scope="session")
def decoders(cued_track):
    with evaluator_for(ENTRIES / "decoders.py", cued_track) as evaluator:
        yield evaluator
