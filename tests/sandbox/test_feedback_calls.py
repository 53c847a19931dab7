"""A label reaches the decoder in a message of its own, in a worker and in this process."""

from contextlib import contextmanager

import numpy as np
import pytest

from bci_bench.protocol import Task
from bci_bench.sandbox.failure import Failure
from bci_bench.sandbox.local import LocalHost
from tests.support import evaluator_for

TASK = Task("cued", 100.0, ("C3",), ("left", "right"), (0.0, 1.0), feedback=True)
SOURCE = """
import numpy as np

class Deaf:
    told = 0
    def fit(self, runs): pass
    def start_run(self): pass
    def predict(self, signal, cues): return np.full((signal.shape[1], 2), self.told)

class Listener(Deaf):
    def feedback(self, label):
        self.told = 10 * self.told + [1, 2][label]

def build(task, listens):
    return Listener() if listens else Deaf()
"""


@pytest.fixture(params=["local", "remote"])
def hosted(request, tmp_path, cued_track):
    @contextmanager
    def host_of(settings):
        if request.param == "local":
            exec(SOURCE, names := {})
            yield LocalHost(names["build"], TASK, settings)
        else:
            (tmp_path / "entry.py").write_text(SOURCE)
            with evaluator_for(tmp_path / "entry.py", cued_track) as evaluator:
                yield evaluator._host(TASK, settings, afresh=False)

    @contextmanager
    def fitted(**settings):
        with host_of(repr(settings)) as host, host.decoder() as decoder:
            decoder.fit()
            yield decoder

    return fitted


def told(decoder):
    return decoder.predict(np.zeros((1, 1)), [], False, "in predict")[0, 0]


def test_labels_arrive_in_order_and_a_crash_says_where(hosted):
    with hosted(listens=True) as decoder:
        assert told(decoder) == 0
        for label in np.array([1, 0, 1]):
            decoder.feedback(label, "in feedback")
        assert told(decoder) == 212
        with pytest.raises(Failure) as caught:
            decoder.feedback(2, "in feedback on trial 4")
    assert caught.value.status == "crashed"
    assert "IndexError in feedback on trial 4" in caught.value.reason


def test_a_decoder_without_the_method_is_not_told(hosted):
    with hosted(listens=False) as decoder:
        decoder.feedback(1, "in feedback")
        assert told(decoder) == 0
