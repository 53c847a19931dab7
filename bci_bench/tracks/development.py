"""The part of a track that a contributor may tune on."""

from dataclasses import dataclass

from bci_bench.errors import InputError
from bci_bench.splits.schemes import TrainingData
from bci_bench.tracks.rules import SplitRule
from bci_bench.tracks.schema import Track


@dataclass(frozen=True)
class ValidationRule:
    """How to validate on development data; None keeps the default."""

    folds: int | None = None
    fold_type: str | None = None
    forward: bool = False


def development_track(track: Track, validation: ValidationRule) -> Track:
    """The track cut down to its training data, and split for validation."""
    split, data, scheme = track.split, track.data, track.scheme
    training = scheme.training_data(track) or TrainingData("")
    if training.only:
        data = data.model_copy(update={f"{split.by}s": training.only})
    refolded = validation.folds is not None or validation.fold_type is not None
    if refolded and validation.forward:
        raise InputError("--forward makes one split, not folds. Drop --folds and --fold-type.")
    if validation.fold_type == "stratified" and track.kind == "events":
        raise InputError("Event tracks have no trials to stratify. Drop --fold-type.")
    if scheme.trains_on_others:
        if refolded or validation.forward:
            raise InputError(
                f"{track.name} validates on new subjects, not in folds. "
                "Drop --folds, --fold-type and --forward."
            )
        split = split.model_copy(update={"test": ()})
    elif refolded or hides_test_data(track):
        split = SplitRule.model_validate(
            {
                "scheme": scheme.validates_by.name,
                "folds": validation.folds or split.folds,
                "fold_type": validation.fold_type or split.fold_type,
            }
        )
    changes: dict[str, object] = {
        "data": data,
        "split": split.model_copy(update={"train_trials": ()}),
        "published": "",
        "differences": {},
        "first_session_only": training.first_session_only,
        "hidden_sessions": training.hidden_sessions,
        "forward": validation.forward,
    }
    return track.model_copy(update=changes)


def hides_test_data(track: Track) -> bool:
    return track.scheme.training_data(track) is not None


def development_note(track: Track) -> str:
    """Says which data `development_track` keeps."""
    training = track.scheme.training_data(track)
    if training:
        return f"Training data only: {training.words}."
    return (
        f"{track.name} is cross-validated and hides nothing: this is the data of its board, "
        "so settings chosen here flatter the score there."
    )
