"""The likely cause and cure of each way to break the rules."""

from collections.abc import Collection

UNREPEATABLE = (
    "Usual causes: default_rng() or a model without a seed, os.urandom, the clock, threads. "
    "Give every generator a fixed seed."
)
LATER_SIGNAL = (
    "Usual causes: filtfilt, mne.filter with its default phase, resample, a centred average, "
    "scaling by a whole chunk's mean, TangentSpace(tsupdate=True). "
    "bci_bench.blocks.BandPass is a causal replacement."
)
LATER_CUE = (
    "A chunk's cues may lie after the sample being answered: use only those at or before it. "
    "Or the model's answer for one window depends on how many it is given at once."
)
START_OF_RUN = (
    "Usual cause: a mean, a scale or a filter's state that is taken from the run's first block, "
    "as by init_block_size. Take it from the training runs, or from the samples so far."
)
CHUNKS = (
    "Usual causes: a filter that loses its state between calls, or windows and steps counted "
    "from the start of the chunk. The filters in bci_bench.blocks keep their state."
)
_EVAL = "Call eval() on the network before it predicts."
_BATCH_NORM = "Its batch norm uses the batch's own statistics, which mixes later windows in."
_DROPOUT = "PyTorch draws random numbers while it predicts, as dropout in training mode does."
_RANDOM = (
    "It draws random numbers while it predicts. If their order depends on the chunks, so do its "
    "answers: draw the same number for each sample, or none."
)


def fitting(usual: str, habits: Collection[str]) -> str:
    """What the decoder was seen to do comes before what decoders usually do."""
    layers = [_DROPOUT] * ("dropout" in habits) + [_BATCH_NORM] * ("batch norm" in habits)
    if not layers:
        return f"{_RANDOM} {usual}" if "random numbers" in habits else usual
    # Dropout is blind to the signal, so alone it cannot explain a change with later signal.
    is_explained = "batch norm" in habits or usual not in (LATER_SIGNAL, START_OF_RUN)
    return " ".join([*layers, _EVAL, *([] if is_explained else [usual])])
