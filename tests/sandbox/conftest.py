import pytest

from bci_bench.referee.audit import Procedure
from tests.referee.local import tiny_subject
from tests.support import evaluator_for


@pytest.fixture
def audit_path(cued_track):
    """The outcome and the log of a file or folder, on a subject that takes no time to play."""

    def audit(path, hidden=(), **limits):
        with evaluator_for(path, cued_track, hidden, **limits) as evaluator:
            return evaluator.audit(tiny_subject(6), 0, Procedure())

    return audit
