"""The cure for each way to break the rules. A cause is named only if it was seen."""

from collections.abc import Collection

UNREPEATABLE = (
    "The same training data and signal must give the same answers. Check that each random "
    "generator has a fixed seed, and that nothing depends on the clock or on an earlier pass."
)
LATER_SIGNAL = (
    "Compute each answer from its own sample and earlier ones alone, though the chunk holds later "
    "ones. The filters in bci_bench.blocks do so."
)
LATER_CUE = (
    "A chunk's cues may lie after the sample being answered. Neither they, nor the windows that "
    "they add to a batch, may change that answer."
)
START_OF_RUN = (
    "Check for a mean, a scale or a filter's state that is taken from the run's first block. "
    "Take it from the training runs, or from the samples so far."
)
IGNORES_SIGNAL = (
    "The score does not come from the EEG. Usual causes: counting cues or time, a memorised "
    "order of trials, or the class counts of the training folds."
)
CHUNKS = (
    "Carry each filter's state from one call to the next, and count steps from the run's start or "
    "from a cue, never from the chunk's. The filters in bci_bench.blocks keep their state."
)
_EVAL = "Call eval() on the network before it predicts."
# By the habits that `sandbox.watch` reports. These bring later signal into an answer.
_LOOKING_AHEAD = {
    "untracked batch norm": "A batch norm has track_running_stats=False, so it uses each batch's "
    "own statistics, which mixes later windows in. Set track_running_stats=True, or give one "
    "window a call with Windowed(..., answer_at=...).",
    "batch norm": "A batch norm is in training mode, so it uses each batch's own statistics, which "
    f"mixes later windows in. {_EVAL}",
    "tsupdate": "TangentSpace(tsupdate=True) takes its reference from the whole batch of windows, "
    "later ones too. Set tsupdate=False.",
    "batch statistic": "Its model answers a window differently alone and among others, so it uses "
    "a statistic over the batch of windows. Take that from the training windows, or give one "
    "window a call with Windowed(..., answer_at=...).",
    "acausal call": "While it predicts it calls {}, which makes each sample from later ones too. "
    "Apply that to past windows alone, or use a causal filter such as bci_bench.blocks.BandPass.",
}
# These are blind to the future, so they explain only a dependence on chunks.
_DEPENDING_ON_CHUNKS = {
    "dropout": f"A dropout layer is in training mode. {_EVAL}",
    "random numbers": "It draws random numbers while it predicts. If their order depends on the "
    "chunks, so do its answers: draw the same number for each sample, or none.",
    "limited past": "WholeRecording gives its model only {} s of the past, and the answers depend "
    "on where that begins. Give a longer past, enough for its windows and for its filters to "
    "settle.",
}


def cause_of_look_ahead(habits: Collection[str]) -> str:
    return _first_seen(_LOOKING_AHEAD, habits)


def cause_of_chunk_dependence(habits: Collection[str]) -> str:
    return _first_seen(_LOOKING_AHEAD | _DEPENDING_ON_CHUNKS, habits)


def _first_seen(causes: dict[str, str], habits: Collection[str]) -> str:
    """The causes stand in order from the most particular."""
    seen = {name: detail for name, _, detail in (habit.partition(":") for habit in habits)}
    return next((text.format(seen[name]) for name, text in causes.items() if name in seen), "")
