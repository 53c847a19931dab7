"""The real commands over real Lab Streaming Layer, in a network namespace of their own."""

import json
import subprocess

import numpy as np
import pytest
import pyxdf

from bci_bench.data.sources import open_source
from bci_bench.sandbox.submission import find_submission
from bci_bench.tracks.catalog import load_track
from tests.live import namespace
from tests.support import evaluator_for, judge

PHYSIONET = namespace.CHECKOUT / "bci_bench" / "tracks" / "builtin" / "physionet-events.toml"


@pytest.fixture(autouse=True)
def _in_a_namespace_only():
    if namespace.obstacle():
        pytest.skip(namespace.obstacle())


def over_lsl(project, live, replays, commands=False):
    plan = {"live": ["--eeg", "replay", *live], "replays": replays, "commands": commands}
    out = project.folder / "heard.npz"
    done = subprocess.run(
        namespace.command("tests.live.rig", json.dumps(plan, default=str), out),
        cwd=namespace.CHECKOUT,
        env=project.environment,
        text=True,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        timeout=600,
    )
    assert done.returncode == 0 and "Traceback" not in done.stdout, done.stdout
    heard = dict(np.load(out))
    assert not heard["codes"].any(), done.stdout
    return heard, done.stdout


def audited_and_live(project, track_file, name, data, *options, repeats=1):
    track, where = load_track(str(track_file)), ["--track", track_file, "--data", data, "--offline"]
    subject = open_source(track, data).load("1")
    with evaluator_for(find_submission(name), track) as evaluator:
        outcome = judge(evaluator, subject)
    assert outcome.verdict.status == "ok" and outcome.evidence.proved_answers
    saved = project.folder / "s1.decoder"
    project.call("fit", name, *where, "--folds", "2", "--out", saved)
    audited = np.concatenate(outcome.answers)
    replays = [(len(audited), [*where, "--speed", "50"])] * repeats
    return (
        subject,
        audited,
        *over_lsl(project, [saved, *options], replays, bool(track.way.task_rules.get("step"))),
    )


def test_a_cued_decoder_gives_the_audited_guesses_on_real_runs(project, real_data):
    """This one answers from its cues, and adapts from one run to the next."""
    text = PHYSIONET.read_text().replace('"events"', '"cued"').replace('"auroc"', '"kappa"')
    text = text.replace('["3", "7"]', '["3"]').replace('["11"]', '["7", "11"]')
    track = project.write("cued.toml", text.replace("[0.35, 0.65]", "[0.0, 3.0]"))
    record = project.folder / "heard.xdf"
    options = "--markers", "replay-markers", "--record", record
    subject, audited, heard, printed = audited_and_live(
        project, track, "gaze", real_data / "mne_data", *options
    )
    np.testing.assert_array_equal(heard["scores"].argmax(axis=1), audited.argmax(axis=1))
    np.testing.assert_allclose(heard["scores"], audited, rtol=1e-9, atol=1e-9)
    assert len(set(audited.argmax(axis=1))) == 2 and "2 run(s), with 30 cue(s)" in printed

    eeg, markers = pyxdf.load_xdf(record, dejitter_timestamps=False)[0]
    runs = subject.recordings[1:]
    np.testing.assert_array_equal(eeg["time_series"].T, np.hstack([run.signal for run in runs]))
    np.testing.assert_array_equal(eeg["time_stamps"], heard["stamps"])
    labels = [("left_hand", "right_hand").index(name) for [name] in markers["time_series"]]
    assert labels == [label for run in runs for label in run.labels]


def test_a_self_paced_decoder_does_too_and_again_when_the_stream_returns(project, real_data):
    text = PHYSIONET.read_text().replace('"auroc"', '"commands"').replace("0.35, 0.65", "0, 4")
    track = project.write("paced.toml", text)
    _, audited, heard, printed = audited_and_live(
        project, track, "gaze_commands", real_data / "mne_data", repeats=2
    )
    twice = np.vstack([audited, audited])
    np.testing.assert_array_equal(heard["scores"].argmax(axis=1), twice.argmax(axis=1))
    np.testing.assert_allclose(heard["scores"], twice, rtol=1e-9, atol=1e-9)
    readings, samples = range(15, len(audited), 16), [-160]  # 0.1 s and 1 s at 160 Hz
    for sample in readings:
        if audited[sample].max() > 0 and sample - samples[-1] >= 160:
            samples.append(sample)
    samples = samples[1:] + [sample + len(audited) for sample in samples[1:]]
    assert samples and "is gone" in printed
    np.testing.assert_array_equal(heard["commanded_at"], heard["stamps"][samples])
    names = [("left", "right")[output] for output in twice[samples].argmax(axis=1)]
    assert heard["commands"][:, 0].tolist() == names


def test_the_inlets_take_other_programs_streams():
    command = namespace.command("tests.live.other_programs")
    done = subprocess.run(command, cwd=namespace.CHECKOUT, capture_output=True, timeout=300)
    assert done.returncode == 0, done.stderr.decode(errors="replace")
