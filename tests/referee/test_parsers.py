import io
import json
import struct
from contextlib import suppress

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from bci_bench.referee.explanations import checked_insights
from bci_bench.referee.verdict import Verdict
from bci_bench.sandbox import wire
from bci_bench.sandbox.failure import Failure
from bci_bench.sandbox.mistakes import reported_failure
from bci_bench.sandbox.remote import read_answer
from bci_bench.sandbox.submission import read_submission

WORDS = st.sampled_from(["kind", "title", "maps", "scalp", "curve", "x", "lines", "error", "line"])
JSON = st.recursive(
    st.none() | st.integers() | st.floats() | st.text(st.characters(), max_size=5) | WORDS,
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(WORDS, inner, max_size=5),
    max_leaves=12,
)


@given(JSON, st.binary(max_size=50))
def test_a_message_comes_back_as_it_went(value, payload):
    stream = io.BytesIO()
    wire.send(stream, {"kind": "done", "value": value}, payload)
    header, data = wire.receive(io.BytesIO(stream.getvalue()))
    assert (json.dumps(header["value"]), data) == (json.dumps(value), payload)


@given(
    st.binary(max_size=60) | JSON.map(lambda v: json.dumps(v).encode()), st.integers(0, 2**64 - 1)
)
def test_any_bytes_give_a_message_or_a_wire_error(text, n_payload):
    for content in (text, struct.pack("<IQ", len(text), n_payload) + text + bytes(8)):
        with suppress(wire.WireError, EOFError):
            header, payload = wire.receive(io.BytesIO(content), max_payload=1000)
            assert isinstance(header["kind"], str) and len(payload) <= 1000


def test_deep_nesting_and_huge_lengths_are_refused():
    for content in (struct.pack("<IQ", 10**5, 0) + b"[" * 10**5, struct.pack("<IQ", 2, 2**60)):
        with pytest.raises(wire.WireError):
            wire.receive(io.BytesIO(content), max_payload=2**20)


@given(
    JSON | st.lists(st.integers(0, 3), max_size=3).map(tuple) | st.just((2, 2)),
    st.binary(min_size=31, max_size=33),
)
def test_an_answer_is_finite_and_of_the_right_shape_or_a_foul(shape, data):
    try:
        answer = read_answer({"numbers": shape}, data, (2, 2), "in a test")
    except Failure as failure:
        assert failure.status == "invalid_output"
    else:
        assert answer.shape == (2, 2) and np.isfinite(answer).all()


@given(st.sampled_from(["error", "skip", "other"]), JSON, JSON, JSON)
def test_any_reported_failure_is_a_storable_verdict_that_is_not_ok(kind, message, line, frames):
    reply = {"kind": kind, "message": message, "line": line, "frames": frames, "type": message}
    reply["trouble"] = frames
    verdict = Verdict.of(reported_failure(reply, "in a test", may_skip=False))
    assert json.loads(verdict.model_dump_json())["status"] in ("crashed", "invalid_output")


@given(JSON)
def test_any_insight_is_checked_or_left_out(reported):
    insights, complaints = checked_insights([reported], n_channels=2)
    assert len(insights) + len(complaints) == 1


@given(st.binary(max_size=80) | st.text(max_size=40).map(lambda text: f"KINDS = {text}".encode()))
def test_any_file_is_a_submission_or_has_a_problem(tmp_path_factory, content):
    (path := tmp_path_factory.getbasetemp() / "fuzzed.py").write_bytes(content)
    submission = read_submission(path)
    assert submission.problem or set(submission.kinds) <= {"cued", "events"}


def test_settings_are_read_without_running_the_file(tmp_path):
    (path := tmp_path / "idea.py").write_text(
        '"""First line.\n\nMore."""\nraise SystemExit\nKINDS: list = ["events"]\n'
        'REQUIRES = "no_such_package"\nUSES_EOG = True\nREPRODUCES = {"a": "A: b"}\n'
        "def build(task, one=1, *, two=2): ...\n",
        encoding="utf-16",
    )
    submission = read_submission(path)
    assert (submission.summary, submission.keywords) == ("First line.", ("one", "two"))
    assert (submission.uses_eog, submission.reproduced_rows("a")) == (True, ["A: b"])
    assert "events tracks only" in submission.refusal("cued").reason
    assert "pip install no_such_package" in submission.refusal("events").reason


@pytest.mark.parametrize(
    ("source", "words"),
    [
        ("def build(:", "line 1"),
        ("KINDS = ['cude']", "Did you mean 'cued'"),
        ("KINDS = tuple('x')", "plain literal"),
    ],
)
def test_a_mistake_in_the_file_is_a_crash_with_its_cause(tmp_path, source, words):
    (path := tmp_path / "idea.py").write_text(source)
    verdict = Verdict.of(read_submission(path).refusal("cued"))
    assert (verdict.status, words in verdict.reason) == ("crashed", True)
