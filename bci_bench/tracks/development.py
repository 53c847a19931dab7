"""The part of a track that a contributor may tune on."""

from dataclasses import dataclass

from bci_bench.errors import InputError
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
    split, data = track.split, track.data
    if split.scheme == "holdout":
        data = data.model_copy(update={f"{split.by}s": split.train})
    hidden = split.test if split.scheme == "new-subjects" else ()
    refolded = validation.folds is not None or validation.fold_type is not None
    if refolded and validation.forward:
        raise InputError("--forward makes one split, not folds. Drop --folds and --fold-type.")
    if validation.fold_type == "stratified" and track.kind == "events":
        raise InputError("Event tracks have no trials to stratify. Drop --fold-type.")
    if split.scheme == "new-subjects":
        if refolded or validation.forward:
            raise InputError(
                f"{track.name} validates on new subjects, not in folds. "
                "Drop --folds, --fold-type and --forward."
            )
        split = split.model_copy(update={"test": ()})
    elif refolded or hides_test_data(track):
        split = SplitRule.model_validate(
            {
                "scheme": "within-session" if split.scheme == "within-session" else "k-fold",
                "folds": validation.folds or split.folds,
                "fold_type": validation.fold_type or split.fold_type,
            }
        )
    changes: dict[str, object] = {
        "data": data,
        "split": split,
        "published": "",
        "differences": {},
        "first_session_only": track.split.scheme == "session-pairs",
        "hidden_sessions": hidden,
        "forward": validation.forward,
    }
    return track.model_copy(update=changes)


def hides_test_data(track: Track) -> bool:
    return track.split.scheme == "session-pairs" or bool(track.split.test)


def development_note(track: Track) -> str:
    """Says which data `development_track` keeps."""
    split = track.split
    if not hides_test_data(track):
        return (
            f"{track.name} is cross-validated and hides nothing: this is the data of its board, "
            "so settings chosen here flatter the score there."
        )
    if split.scheme == "session-pairs":
        return f"Training data only: the first session of {track.name}."
    if split.scheme == "new-subjects":
        return f"Training data only: {track.name} without session {', '.join(split.test)}."
    plural = "s" if len(split.train) > 1 else ""
    return f"Training data only: {split.by}{plural} {', '.join(split.train)} of {track.name}."
