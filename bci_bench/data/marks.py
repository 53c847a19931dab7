"""What a board must say beside a score because of the data, and what each mark means."""

from bci_bench.errors import InputError
from bci_bench.tracks.sources import Check, RecordedSource

PREFILTERED = "prefiltered"
MAYBE_PREFILTERED = "may be prefiltered"
LATE_BASELINE = "late baseline"
UNKNOWN_CHANNELS = "unknown channels"
CUES_IN_THE_SIGNAL = "cues in the signal"
REPEATED_SIGNAL = "repeated signal"
CUES_MAY_BE_LOST = "cues may be lost"
OVERRULED = "check overruled"
RANDOM_SPLIT = "random split"
SOME_RUNS = "some runs"
SHUFFLED_TRIALS = "shuffled trials"
UNCHECKED_SET = "unchecked data set"
UNVERIFIED_DOWNLOAD = "unverified download"
WRONG_CHECKSUM = "wrong checksum"

DATA_MARKS = {
    PREFILTERED: "the files were already filtered both ways, so the signal itself looks ahead",
    MAYBE_PREFILTERED: "the files report a filter but not which way it ran, so the signal may look "
    "ahead. Set prefiltered = true or false under [data]",
    LATE_BASELINE: "a baseline that reaches past the cue was taken off each epoch, so its early "
    "samples hold some of its later ones",
    UNKNOWN_CHANNELS: "some channels that were taken as EEG are not named like electrodes, and "
    "may be something else",
    CUES_IN_THE_SIGNAL: "an electrode shows the cues more exactly than a brain can, so the score "
    "may come from the equipment",
    REPEATED_SIGNAL: "the same signal stands twice in the files, so some trials count double",
    CUES_MAY_BE_LOST: "a label lasts until the next one, so two trials of one class in a row "
    "count as one",
    OVERRULED: "the track overrules a check of its recordings, so they are taken on its word",
    RANDOM_SPLIT: "the training and test trials were drawn at random from the same runs, so the "
    "score does not show how a decoder holds up on later signal",
    SOME_RUNS: "only some of the competition's runs are on disk, so published scores are of other "
    "data",
    SHUFFLED_TRIALS: "the files are named for their classes, and their trials are played in a "
    "random order. If each class was recorded in a block, the score may come from drift",
    UNCHECKED_SET: "nobody has checked how MOABB stores this set: its cues, unit and joins are "
    "taken on trust",
    UNVERIFIED_DOWNLOAD: "a file was downloaded past a bad certificate",
    WRONG_CHECKSUM: "a file does not have the published checksum, so others may have other data",
}


def refusal_by_guess(check: Check, message: str) -> InputError:
    return InputError(
        f'{message} If the files are right as they are, add overrule = ["{check}"] under [data]; '
        "the row is then marked."
    )


def refuse_unless_overruled(source: RecordedSource, check: Check, message: str) -> None:
    if check not in source.overrule:
        raise refusal_by_guess(check, message)
