"""Reading a MOABB pipeline file, within limits, and building its scikit-learn pipeline."""

import importlib
import inspect
import re
from collections.abc import Collection
from contextlib import suppress
from dataclasses import dataclass, field
from difflib import get_close_matches
from typing import Any

import numpy as np
import yaml
from sklearn.pipeline import Pipeline, make_pipeline

MAX_BYTES = 2**16
MAX_DEPTH = 20
MAX_VALUES = 10_000

_FILE_KEYS = ("name", "paradigms", "pipeline", "param_grid", "band")
_STEP_KEYS = ("name", "from", "parameters")
_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?")


def read_pipeline_file(text: str) -> dict[str, Any]:
    """The file's keys. It is loaded as MOABB loads it, once it is known to be within limits."""
    if len(text.encode(errors="replace")) > MAX_BYTES:
        raise ValueError(f"a pipeline file may have at most {MAX_BYTES // 1024} KiB. Shorten it")
    try:
        _check_events(text)
        content = yaml.full_load(text)
    except yaml.YAMLError as error:
        raise ValueError(f"the pipeline file is not valid YAML: {error}") from None
    check_file_keys(content, "the pipeline file")
    _check_places(content)
    _check_filled(yaml.compose(text, yaml.SafeLoader), _FILE_KEYS[1:])
    return content


def check_file_keys(content: Any, what: str) -> None:
    _check_keys(content, what, ("paradigms", "pipeline"), _FILE_KEYS)


def _check_places(content: dict[str, Any]) -> None:
    """A key that is ignored where it stands, but means something nearby, is wrongly indented."""
    steps = content["pipeline"] if isinstance(content["pipeline"], list) else []
    outer = [str(key) for key in content if key not in _FILE_KEYS]
    for key in outer:
        if key in _STEP_KEYS or "__" in key.strip("_"):
            place = "its step" if key in _STEP_KEYS else "'param_grid'"
            raise ValueError(f"'{key}' is ignored where it stands. Indent it under {place}")
    for n, step in enumerate(steps, start=1):
        if isinstance(step, dict):
            _check_step_places(step, outer, f"step {n} of pipeline")


def _check_step_places(step: dict[str, Any], outer: list[str], what: str) -> None:
    own = [str(key) for key in step if key not in _STEP_KEYS]
    for key in own:
        if key in _FILE_KEYS:
            raise ValueError(f"'{key}' is ignored inside {what}. Start its line with it")
    known: Collection[str] = ()
    with suppress(ValueError, TypeError, KeyError):  # the step is refused when it is built
        known = inspect.signature(_imported(step, what)).parameters if own or outer else ()
    given = step["parameters"] if isinstance(step.get("parameters"), dict) else {}
    for key in [*own, *(key for key in outer if key not in given)]:
        if key.partition("__")[0] in known:
            raise ValueError(
                f"'{key}' is ignored where it stands. Indent it under the 'parameters' of {what}, "
                "or remove it"
            )


def _check_filled(node: yaml.Node | None, only: Collection[str] | None = None) -> None:
    """YAML reads a forgotten value as None, which means something: for `band`, no filter."""
    for item in node.value if isinstance(node, yaml.SequenceNode) else ():
        _check_filled(item)
    for key, value in node.value if isinstance(node, yaml.MappingNode) else ():
        if only is None or key.value in only:
            if value.value == "" and value.tag.endswith(":null"):
                raise ValueError(
                    f"line {key.start_mark.line + 1} of the pipeline file: '{key.value}' has no "
                    "value. Give one, indent the lines that belong to it, or write null for None"
                )
            _check_filled(value)


@dataclass
class _Node:
    """`size` and `depth` are what the value has once its aliases are expanded."""

    anchor: str | None = None
    size: int = 1
    depth: int = 0
    is_mapping: bool = False
    n_children: int = 0
    keys: set[str] = field(default_factory=set)


def _check_events(text: str) -> None:
    """Measure the file from the parser's events, so that no alias is expanded to do so."""
    unfinished = [_Node()]
    anchored: dict[str | None, _Node] = {}
    for event in yaml.parse(text, yaml.SafeLoader):
        where = f"line {getattr(event.start_mark, 'line', 0) + 1} of the pipeline file"
        if isinstance(event, yaml.CollectionStartEvent):
            is_mapping = isinstance(event, yaml.MappingStartEvent)
            unfinished.append(_Node(event.anchor, depth=1, is_mapping=is_mapping))
            _check_depth(len(unfinished) - 1, where)
            continue
        if isinstance(event, yaml.CollectionEndEvent):
            node = unfinished.pop()
        elif isinstance(event, yaml.ScalarEvent):
            _check_scalar(event, unfinished[-1], where)
            node = _Node(event.anchor)
        elif isinstance(event, yaml.AliasEvent):
            if event.anchor not in anchored:
                raise ValueError(f"{where}: *{event.anchor} must come after the value it repeats")
            node = anchored[event.anchor]
        else:
            continue
        anchored[node.anchor] = node
        parent = unfinished[-1]
        parent.n_children += 1
        parent.size += node.size
        parent.depth = max(parent.depth, node.depth + 1)
        _check_depth(len(unfinished) - 1 + node.depth, where)
        if node.size > MAX_VALUES:
            raise ValueError(
                f"{where}: it has more than {MAX_VALUES:,} values, with aliases written out. "
                "Use fewer"
            )


def _check_depth(depth: int, where: str) -> None:
    if depth > MAX_DEPTH:
        raise ValueError(f"{where} is nested more than {MAX_DEPTH} levels deep. Flatten it")


def _check_scalar(event: yaml.ScalarEvent, parent: _Node, where: str) -> None:
    if parent.is_mapping and parent.n_children % 2 == 0:
        if event.value in parent.keys and event.value != "<<":
            raise ValueError(f"{where}: the key '{event.value}' stands twice. Remove one")
        parent.keys.add(event.value)
    elif event.implicit[0] and _is_number_read_as_text(event.value):
        number = np.format_float_scientific(float(event.value), trim="0")
        raise ValueError(
            f"{where}: YAML reads {event.value} as text. Write {number} for the number, or put it "
            "in quotes"
        )


def _is_number_read_as_text(value: str) -> bool:
    """YAML wants both a point and a signed exponent, so 1e-3 and 1.0e2 are text."""
    return bool(_NUMBER.fullmatch(value)) and isinstance(yaml.safe_load(value), str)


def _check_keys(given: Any, what: str, required: Collection[str], known: Collection[str]) -> None:
    """MOABB ignores keys that it does not know. So do we, unless one looks mistyped."""
    if not isinstance(given, dict):
        raise ValueError(f"{what} must have the keys {' and '.join(required)}")
    absent = [key for key in known if key not in given]
    for key in given:
        if key not in known and (close := get_close_matches(str(key), absent, 1, 0.75)):
            raise ValueError(f"{what} has the unknown key '{key}'. Did you mean '{close[0]}'?")
    for key in required:
        if given.get(key) in (None, "", [], {}):
            raise ValueError(f"{what} needs the key '{key}', with a value")


def build_pipeline(steps: Any) -> Pipeline:
    """The pipeline that `moabb.pipelines.utils` would build. Importing that takes seconds."""
    return make_pipeline(*_build_all(steps, "pipeline"))


def _build_all(steps: Any, key: str) -> list[Any]:
    if not isinstance(steps, list):
        raise ValueError(f"{key} must be a list of steps, each starting with '- name:'")
    return [_build_step(step, f"step {n} of {key}") for n, step in enumerate(steps, start=1)]


def _imported(step: dict[str, Any], what: str) -> Any:
    name, module = str(step["name"]), str(step["from"])
    try:
        return getattr(importlib.import_module(module), name)
    except (ImportError, AttributeError) as error:
        cure = "Correct it, or install it"
        if isinstance(error, ModuleNotFoundError) and error.name == module.partition(".")[0]:
            cure += (
                ". A module of your own enters in one folder with the pipeline file, and with a "
                'submission.py that says PIPELINE = "NAME.yml"'
            )
        raise ValueError(f"{what}: cannot import {name} from {module} ({error}). {cure}") from None


def _build_step(step: Any, what: str) -> Any:
    _check_keys(step, what, ("name", "from"), _STEP_KEYS)
    parameters = step.get("parameters") or {}
    if not isinstance(parameters, dict):
        raise ValueError(f"the parameters of {what} must be lines of 'key: value'")
    make, parameters = _imported(step, what), dict(parameters)
    # These two hold steps of their own.
    if isinstance(parameters.get("optimizer"), list) and parameters["optimizer"]:
        parameters["optimizer"] = _build_all(parameters["optimizer"], "optimizer")[-1]
    if isinstance(parameters.get("callbacks"), list):
        parameters["callbacks"] = _build_all(parameters["callbacks"], "callbacks")
    try:
        return make(**parameters)
    except TypeError as error:
        raise ValueError(f"{what}: {error}. Correct its parameters") from None
