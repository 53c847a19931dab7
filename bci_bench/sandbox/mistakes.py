"""From a worker's report of what went wrong to a failure, with the advice that fits it."""

import numpy as np

from bci_bench.printing import printable, without_paths
from bci_bench.protocol import FloatArray
from bci_bench.sandbox import wire
from bci_bench.sandbox.failure import Failure

_MOST_REMARKS = 10
MEMORY_ADVICE = "Work in smaller pieces, or raise --memory-limit."
_OWN_FILES = (
    "For files of its own, such as weights, make the submission a folder with submission.py, and "
    'open Path(__file__).parent / "weights.npz". A link that leads out of the folder is left out.'
)
# By the trouble that `troubles.trouble_of` names.
_ADVICE = {
    "memory": MEMORY_ADVICE,
    "module": "Name an extra package in REQUIRES. To import a file of your own, make the "
    "submission a folder with submission.py, and put the file beside it.",
    "relative import": "Import a neighbour in the folder by its name alone: import helpers.",
    "reading": f"A submission may read only itself and installed packages. {_OWN_FILES}",
    "missing file": f"Each pass starts in a new, empty working folder. {_OWN_FILES}",
    "writing": "A submission may write only its working folder, which lasts for one pass.",
    "network": f"A submission has no network, so it cannot download. {_OWN_FILES}",
    "data loader": "A submission has one core and no shared memory: give DataLoader num_workers=0.",
    "processes": "A submission has one core and no shared memory, so a pool of processes cannot "
    "start, and would gain nothing. Use a plain loop or map().",
    "pickled in a script": "The object was pickled in a notebook or a script, where its class lay "
    "in __main__. Paste that class into the submission's main file, or import it there.",
    "gradients": "Compute the answer under torch.no_grad(), and return it as .numpy().",
    "bare model": "This looks like a model on cut trials. Wrap it: return Windowed(task, model), "
    "with Windowed from bci_bench.blocks.",
    "no decoder": "build(task) must return a decoder: Windowed(task, model) from bci_bench.blocks, "
    "or an object with fit(runs), start_run() and predict(signal, cues).",
}


def remark(text: object, limit: int = 500) -> str:
    """A submission's words, on one line and fit to be shared."""
    return " ".join(without_paths(printable(text, limit)).split())


def remarks(texts: object) -> list[str]:
    return [remark(text) for text in texts[:_MOST_REMARKS]] if isinstance(texts, list) else []


def reported_failure(reply: wire.Header, doing: str, may_skip: bool) -> Failure:
    message = remark(reply.get("message", ""))
    advice = _ADVICE.get(str(reply.get("trouble"))) or remark(reply.get("notes", ""), 1000)
    if reply["kind"] == "skip":
        if may_skip:
            return Failure("skipped", message or "gave no reason")
        return Failure("crashed", f"raised Skip {doing}; only build and fit may")
    if reply["kind"] != "error":
        advice = advice or "predict must return an array of (n, n_outputs) numbers."
        return Failure("invalid_output", f"returned {message} {doing}", advice)
    error = printable(reply.get("type"), 100)
    line = f" ({printable(reply['line'], 100)})" if reply.get("line") else ""
    what = "ran out of memory" if error == "MemoryError" else f"raised {error}"
    return Failure(
        "crashed",
        reason=f"{what} {doing}{line}: {message}".removesuffix(": "),
        advice=advice,
        details=f"{without_paths(printable(reply.get('frames', ''), 8000))}{error}: {message}",
        transient="No space left on device" in message,
    )


def checked_answer(scores: FloatArray, wanted: tuple[int, int], doing: str) -> FloatArray:
    if scores.shape != wanted:
        raise wrong_shape(scores.shape, wanted, doing)
    if not np.isfinite(scores).all():
        advice = "Every sample needs a finite answer. Give zeros where there is none yet."
        raise Failure("invalid_output", f"returned NaN or infinity {doing}", advice)
    return scores


def wrong_shape(given: tuple[int, ...], wanted: tuple[int, int], doing: str) -> Failure:
    n_samples, n_outputs = wanted
    if given == (n_outputs, n_samples):
        advice = "Samples go in rows, unlike in the signal: return scores.T."
    elif given in ((n_samples,), (n_samples, 1)):
        advice = (
            "Give a score for each output, not one value a sample: np.eye(n_outputs)[labels] for "
            "labels, or np.column_stack([1 - p, p]) for one probability."
            if n_outputs > 1
            else "Even one output is a column: return scores[:, None]."
        )
    elif given in ((), (1,), (n_outputs,), (1, n_outputs)):
        advice = (
            "That is one answer for the whole chunk, and each sample needs its own, from the "
            "signal up to it. Windowed, in bci_bench.blocks, does that for a model on windows."
        )
    elif tuple(size for size in given if size != 1) == wanted:
        advice = "Drop the axes of length 1: return scores.reshape(-1, n_outputs)."
    elif len(given) == 2 and given[0] == n_samples:
        advice = "Give one column for each of task.outputs, in that order."
    elif len(given) == 2 and given[1] == n_outputs:
        advice = (
            "Give one row for each sample of the chunk. Between the steps of a decoder, repeat "
            "its last answer, as Hold in bci_bench.blocks does; give zeros until the first."
            if given[0] < n_samples
            else "Answer the new samples alone, not the past that was kept: return scores[-n:]."
        )
    else:
        advice = "Return one row for each sample of the chunk and one column for each output."
    reason = f"returned the shape {printable(given, 60)}, not {wanted}, {doing}"
    return Failure("invalid_output", reason, advice)
