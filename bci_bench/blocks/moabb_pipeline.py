"""A MOABB pipeline file as a causal decoder that answers once a trial."""

from collections.abc import Callable, Sequence
from difflib import get_close_matches
from functools import partial
from pathlib import Path
from typing import Any, Self

import numpy as np
from sklearn.model_selection import GridSearchCV, ParameterGrid, StratifiedKFold

from bci_bench.blocks.certainty import log_odds_of
from bci_bench.blocks.epochs import OnEpochs, wants_epochs
from bci_bench.blocks.estimator import own_copy
from bci_bench.blocks.filters import Band, BandPass
from bci_bench.blocks.flicker import narrow_bands
from bci_bench.blocks.mistakes import read_bands
from bci_bench.blocks.models import Model, warn_of_failed_points
from bci_bench.blocks.pipeline_file import build_pipeline, check_file_keys, read_pipeline_file
from bci_bench.blocks.stream import Chain, FilterBank
from bci_bench.blocks.windowed import Windowed
from bci_bench.protocol import FloatArray, IntArray, Skip, Task

MAX_GRID_POINTS = 1000

# The defaults of MOABB 1.7.2.
FILTER_ORDER, INNER_FOLDS, SEED = 4, 3, 42
_ONE_BAND = [(8, 32)]
_FILTER_BANK = [(low, low + 4) for low in range(8, 32, 4)]
PARADIGM_BANDS: dict[str, Sequence[Band]] = {
    "LeftRightImagery": _ONE_BAND,
    "MotorImagery": _ONE_BAND,
    "Imagery": _ONE_BAND,
    "FilterBankLeftRightImagery": _FILTER_BANK,
    "FilterBankMotorImagery": _FILTER_BANK,
    "P300": [(1, 24)],
    "SSVEP": [(7, 45)],
    "FilterBankSSVEP": [],  # around each of the track's rates
}


def build_from_yaml(task: Task, text: str, **settings: Any) -> Windowed:
    """Make a decoder from the text of a MOABB pipeline file.

    The signal passes MOABB's Butterworth filter of order 4, forward only. The pipeline gets one
    epoch of each trial, in microvolts, shape (n_epochs, n_channels, n_times). Several bands add a
    last axis. A `param_grid` is searched in three stratified folds of the training trials.

    Parameters
    ----------
    task : Task
        What `build` was given. It must be cued.
    text : str
        YAML with `paradigms`, `pipeline` and optionally `param_grid` and `band`.
    **settings
        `band`: (low, high) in Hz, a list of such pairs, or None for no filter. The default is
        the file's, or else its paradigm's.
        `start`, `stop`: the epoch, in seconds from the cue. The default is the track's window,
        from the cue on, up to the time of the track's decision.
        `epochs`: whether the pipeline gets MNE's `Epochs`. By default, if its first step is known
        to need them.
        Any other is a parameter of a step, such as `csp__nfilter`. It then leaves the grid.

    Returns
    -------
    Windowed
        It answers at `stop`.

    Raises
    ------
    ValueError
        If the file is wrong or passes a limit.
    Skip
        If the file is for no paradigm that we play.
    """
    return _build(task, read_pipeline_file(text), build_pipeline, settings)


def builder(pipeline: dict[str, Any] | str, main_file: str) -> Callable[..., Windowed]:
    """The `build` of a Python file with a `PIPELINE`: MOABB's dict, or a YAML file beside it."""
    if isinstance(pipeline, str):
        text = Path(main_file).with_name(pipeline).read_text("utf-8-sig")
        return partial(build_from_yaml, text=text)
    check_file_keys(pipeline, "PIPELINE")
    if not hasattr(pipeline["pipeline"], "get_params"):
        raise ValueError("the 'pipeline' of PIPELINE must be an estimator, as make_pipeline gives")
    return lambda task, **settings: _build(task, pipeline, own_copy, settings)


def _build(
    task: Task, content: dict[str, Any], make: Callable[[Any], Model], settings: dict[str, Any]
) -> Windowed:
    paradigm_bands = _paradigm_bands(task, content["paradigms"])
    band = settings.pop("band", content.get("band", paradigm_bands))
    start = settings.pop("start", max(task.window[0], 0))
    stop = settings.pop("stop", task.at or task.window[1])
    if task.kind != "cued" or task.window[1] <= 0:
        raise Skip("a MOABB pipeline needs trials that go on after a cue")
    if not start < stop:
        raise ValueError(f"start, {start:g} s, must come before stop, {stop:g} s")

    pipeline = make(content["pipeline"])
    on_epochs = wants_epochs(pipeline)
    if "epochs" not in pipeline.get_params():  # a network's own means rounds of training
        on_epochs = settings.pop("epochs", on_epochs)
    _require_parameters(pipeline, list(settings), "the setting")
    pipeline.set_params(**settings)
    model = _with_search(pipeline, content.get("param_grid"), settings, len(task.outputs))
    if on_epochs:
        model = _on_epochs(model, OnEpochs(pipeline, task, task.sfreq, start))
    bands = [] if band is None else read_bands(band)
    filters = [BandPass(task.sfreq, low, high, FILTER_ORDER) for low, high in bands]
    return Windowed(
        task,
        _AsMoabbAsks(model, len(bands)),
        band=FilterBank(filters) if len(filters) > 1 else Chain(*filters),
        length=stop - start,
        answer_at=stop,
    )


def _on_epochs(model: Model, wrapped: OnEpochs) -> Model:
    """A search stays outside, as scikit-learn would split `Epochs` into a list."""
    if model is wrapped.model:
        return wrapped
    grids = [{f"model__{name}": part[name] for name in part} for part in model.param_grid]
    return model.set_params(estimator=wrapped, param_grid=grids)


def _paradigm_bands(task: Task, paradigms: Any) -> Sequence[Band]:
    """Of the first paradigm that is like the track's, or else of the first that we know."""
    names = [str(name) for name in (paradigms if isinstance(paradigms, list) else [paradigms])]
    has_targets = "target" in map(str.lower, task.outputs)
    kind = "SSVEP" if task.frequencies else "P300" if has_targets else "Imagery"
    for name in sorted(names, key=lambda name: not name.endswith(kind)):
        if name in PARADIGM_BANDS:
            return PARADIGM_BANDS[name] or narrow_bands(task)
    raise Skip(f"it is for {', '.join(names)}. We play {', '.join(PARADIGM_BANDS)}")


def _require_parameters(pipeline: Model, names: list[str], what: str) -> None:
    known = list(pipeline.get_params())
    for name in names:
        if name not in known:
            close = get_close_matches(str(name), [*known, "band", "start", "stop"], 1, 0)
            raise ValueError(f"{what} '{name}' is no step's parameter. Did you mean '{close[0]}'?")


def _with_search(pipeline: Model, grid: Any, fixed: dict[str, Any], n_classes: int) -> Model:
    if not grid:
        return pipeline
    grids = grid if isinstance(grid, list) else [grid]
    if not all(isinstance(part, dict) for part in grids):
        raise ValueError("param_grid must be lines of 'step__parameter: [values]'")
    grids = [{name: part[name] for name in part if name not in fixed} for part in grids]
    try:
        n_points = len(ParameterGrid(grids))
    except TypeError as error:
        raise ValueError(f"param_grid: {error}") from None
    except OverflowError:
        n_points = MAX_GRID_POINTS + 1
    if n_points > MAX_GRID_POINTS:
        raise ValueError(f"param_grid has more than {MAX_GRID_POINTS:,} points. Use fewer")
    for part in grids:
        # A replaced step has other parameters.
        if not part.keys() & getattr(pipeline, "named_steps", {}).keys():
            _require_parameters(pipeline, list(part), "in param_grid,")
    folds = StratifiedKFold(INNER_FOLDS, shuffle=True, random_state=SEED)
    scoring = "roc_auc" if n_classes == 2 else "accuracy"
    return GridSearchCV(pipeline, grids, cv=folds, scoring=scoring)


class _AsMoabbAsks:
    """Gives the model MOABB's arrays, and asks it what scikit-learn's scorers would ask.

    `Windowed` would prefer probabilities, whose order may not be the decision function's.
    """

    def __init__(self, model: Model, n_bands: int) -> None:
        self.model, self.n_bands = model, n_bands

    def _epochs(self, windows: FloatArray) -> FloatArray:
        if self.n_bands < 2:
            return windows
        by_band = windows.reshape(len(windows), self.n_bands, -1, windows.shape[-1])
        return np.moveaxis(by_band, 1, -1)

    def fit(self, windows: FloatArray, labels: IntArray) -> Self:
        self.classes_ = np.unique(labels)
        self.model.fit(self._epochs(windows), labels)
        warn_of_failed_points(self.model)
        return self

    def decision_function(self, windows: FloatArray) -> FloatArray:
        epochs = self._epochs(windows)
        if len(self.classes_) == 2 and hasattr(self.model, "decision_function"):
            return self.model.decision_function(epochs)
        if len(self.classes_) == 2 and hasattr(self.model, "predict_proba"):
            return log_odds_of(np.asarray(self.model.predict_proba(epochs)))
        return (self.model.predict(epochs)[:, None] == self.classes_).astype(float)
