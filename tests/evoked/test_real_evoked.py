"""The decoders of P300 and SSVEP on real recordings, beside MOABB and plain scripts."""

from dataclasses import replace
from functools import partial

import numpy as np
import pytest
import yaml
from scipy.signal import butter, sosfilt, sosfilt_zi
from sklearn.metrics import roc_auc_score

from bci_bench.blocks import Windowed
from bci_bench.blocks.moabb_pipeline import build_from_yaml
from bci_bench.data.splits import make_splits
from bci_bench.referee.player import as_run
from bci_bench.tracks.catalog import load_track
from tests.blocks.shipped import SUBMISSIONS, builder, fitted
from tests.referee.local import audit_here
from tests.support import load_subject

pytestmark = pytest.mark.xdist_group("moabb")
FILTER_BANK_MDM = """
paradigms: [FilterBankSSVEP]
pipeline:
  - {from: moabb.pipelines, name: ExtendedSSVEPSignal}
  - {from: pyriemann.estimation, name: Covariances, parameters: {estimator: oas}}
  - {from: pyriemann.classification, name: MDM}
"""


@pytest.fixture
def read(real_data):
    def track_and_subject(name, subject):
        track = load_track(name)
        return track, load_subject(track, str(subject), real_data / "mne_data")

    return track_and_subject


@pytest.fixture
def moabb_data(real_data, monkeypatch, tmp_path):
    monkeypatch.setenv("MNE_DATA", str(real_data / "mne_data"))
    monkeypatch.setenv("_MNE_FAKE_HOME_DIR", str(tmp_path))
    monkeypatch.setenv("MOABB_DOWNLOAD_PROVIDER", "upstream")
    for sign in ("BNCI", "SSVEPEXO"):
        monkeypatch.setenv(f"MNE_DATASETS_{sign}_PATH", str(real_data / "mne_data"))


def forwards(signal, band, sfreq):
    sos = butter(4, band, "bandpass", fs=sfreq, output="sos")
    return sosfilt(sos, signal, zi=sosfilt_zi(sos)[:, None] * signal[:, :1])[0]


def moabb_epochs(dataset, subject, bands, samples):
    """Of each run, from MOABB's loader and a plain forward filter: epochs, and their labels."""
    import mne

    [runs] = dataset.get_data([subject])[subject].values()
    for raw in runs.values():
        events, codes = mne.events_from_annotations(raw, verbose=False)
        # MOABB's annotations begin where its interval does.
        columns = events[:, :1] - raw.first_samp + np.arange(samples)
        signal, names = raw.get_data("eeg"), {code: name for name, code in codes.items()}
        epochs = [forwards(signal, band, 256)[:, columns].swapaxes(0, 1) for band in bands]
        yield np.stack(epochs, axis=-1), np.array([names[code] for code in events[:, 2]])


def moabb_pipeline(text):
    from moabb.pipelines.utils import create_pipeline_from_config

    return create_pipeline_from_config(yaml.safe_load(text)["pipeline"])


def decisions(outcome, track, subject, seconds):
    [split] = make_splits(track, subject)
    last = round(seconds * subject.sfreq) - 1
    pairs = zip(split.test, outcome.answers, strict=True)
    return np.concatenate([answers[run.cues + last] for run, answers in pairs])


def test_a_p300_file_scores_as_moabbs_loader_and_pipeline_do(read, moabb_data):
    from moabb.datasets import BNCI2015_003

    text = (SUBMISSIONS / "moabb_xdawn_mdm.yml").read_text()
    track, subject = read("BNCI2015_003", 7)
    outcome, _ = audit_here(track, subject, partial(build_from_yaml, text=text), prove=False)
    (train, known), (test, labels) = moabb_epochs(BNCI2015_003(), 7, [(1, 24)], 205)
    model = moabb_pipeline(text).fit(1e6 * train[..., 0], known == "Target")
    theirs = model.predict_proba(1e6 * test[..., 0])[:, 1]
    score = outcome.scored[0].metrics["auroc"]
    assert score == pytest.approx(roc_auc_score(labels == "Target", theirs), abs=0.003)
    assert score > 0.7


def test_an_ssvep_file_and_our_entry_guess_as_moabbs_loader_and_pipeline_do(read, moabb_data):
    from moabb.datasets import Kalunga2016

    bands = [(rate - 0.5, rate + 0.5) for rate in (13, 17, 21)]
    (train, known), (test, labels) = moabb_epochs(Kalunga2016(), 3, bands, 512)
    theirs = moabb_pipeline(FILTER_BANK_MDM).fit(train, known).predict(test)
    assert np.mean(theirs == labels) > 0.6
    track, subject = read("Kalunga2016", 3)
    track = track.model_copy(
        update={"score": track.score.model_copy(update={"window": (2.0, 4.0), "at": 4.0})}
    )
    for build in (partial(build_from_yaml, text=FILTER_BANK_MDM), builder("ssvep_mdm")):
        outcome, _ = audit_here(track, subject, build, prove=False)
        guesses = decisions(outcome, track, subject, 4).argmax(axis=1)
        assert np.array(list(track.outputs))[guesses].tolist() == theirs.tolist()


@pytest.mark.parametrize(("name", "published"), [(1, 0.771), (3, 0.917)])
def test_cca_gives_the_accuracy_in_moabbs_manual(read, name, published):
    track, subject = read("Kalunga2016", name)
    task = replace(subject.task(track), window=(2.0, 4.0), at=4.0)
    task = replace(task, outputs=task.outputs[:3], frequencies=task.frequencies[:3])
    runs = [as_run(run, task) for run in subject.recordings]
    runs = [replace(r, cues=r.cues[r.labels < 3], labels=r.labels[r.labels < 3]) for r in runs]
    decoder, right = fitted("cca", task, runs[:1]), []
    for run in runs:
        decoder.start_run()
        answers = decoder.predict(run.signal, run.cues)[run.cues + round(task.at * 256) - 1]
        right += list(answers.argmax(axis=1) == run.labels)
    assert np.mean(right) == pytest.approx(published, abs=0.03)


def test_set_iib_spells_ham_pie_from_five_repetitions(read):
    track, subject = read("bcicii-iib", 1)
    outcome, _ = audit_here(track, subject, builder("shrinkage_lda"), prove=False)
    [split] = make_splits(track, subject)
    if len(split.test) != 2:
        pytest.skip("this is about the runs that spell HAM and PIE, without the others")
    margins = np.diff(decisions(outcome, track, subject, 0.8)).reshape(6, 15, 12)
    flashes = np.concatenate([run.flashes for run in split.test]).reshape(6, 15, 12)
    sums = np.take_along_axis(margins, flashes.argsort(axis=2), axis=2).cumsum(axis=1)
    matrix = np.array([list(row) for row in track.speller.matrix])
    spelt = matrix[sums[..., 6:].argmax(axis=2), sums[..., :6].argmax(axis=2)].T
    assert "".join(spelt[4]) == "HAMPIE"
    ours = [outcome.scored[0].metrics[f"letter_accuracy:{n}"] for n in range(1, 16)]
    assert ours == pytest.approx((spelt == list("HAMPIE")).mean(axis=1))


class Replay:
    """Gives the training labels again, in their order."""

    def fit(self, windows, labels):
        self.labels, self.n_asked = labels, 0

    def predict(self, windows):
        self.n_asked += 1
        return self.labels[[(self.n_asked - 1) % len(self.labels)]]


def test_a_decoder_that_replays_kalungas_trial_order_is_caught(read):
    track, subject = read("Kalunga2016", 3)
    first, second = subject.recordings
    assert np.array_equal(first.labels, second.labels)
    outcome, _ = audit_here(track, subject, lambda task: Windowed(task, Replay(), answer_at=4.0))
    assert outcome.verdict.status == "ignores_signal"
