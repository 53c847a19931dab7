from pathlib import Path

import pytest

from tests.support import evaluator_for

ENTRIES = Path(__file__).parent / "entries"


@pytest.fixture(scope="session")
def decoders(cued_track):
    with evaluator_for(ENTRIES / "decoders.py", cued_track) as evaluator:
        yield evaluator
