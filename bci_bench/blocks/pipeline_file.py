"""Reading a MOABB pipeline file, within limits, and building its scikit-learn pipeline."""

import importlib
import re
from collections.abc import Collection
from dataclasses import dataclass, field
from difflib import get_close_matches
from typing import Any

import yaml
from sklearn.pipeline import Pipeline, make_pipeline

MAX_BYTES = 2**16
MAX_DEPTH = 20
MAX_VALUES = 10_000

_FILE_KEYS = ("name", "paradigms", "pipeline", "param_grid", "band")
_STEP_KEYS = ("name", "from", "parameters")
_NUMBER_READ_AS_TEXT = re.compile(r"[-+]?\d+[eE][-+]?\d+")


def read_pipeline_file(text: str) -> dict[str, Any]:
    """The file's keys. It is loaded as MOABB loads it, once it is known to be within limits."""
    if len(text.encode(errors="replace")) > MAX_BYTES:
        raise ValueError(f"a pipeline file may have at most {MAX_BYTES // 1024} KiB. Shorten it")
    try:
        _check_events(text)
        content = yaml.full_load(text)
    except yaml.YAMLError as error:
        raise ValueError(f"the pipeline file is not valid YAML: {error}") from None
    _check_keys(content, "the pipeline file", ("paradigms", "pipeline"), _FILE_KEYS)
    return content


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
    elif event.implicit[0] and _NUMBER_READ_AS_TEXT.fullmatch(event.value):
        raise ValueError(
            f"{where}: YAML reads {event.value} as text. Write {float(event.value):.1e} for the "
            "number, or put it in quotes"
        )


def _check_keys(given: Any, what: str, required: Collection[str], known: Collection[str]) -> None:
    """MOABB ignores keys that it does not know. So do we, unless one looks mistyped."""
    if not isinstance(given, dict):
        raise ValueError(f"{what} must have the keys {' and '.join(required)}")
    absent = [key for key in known if key not in given]
    for key in given:
        if key not in known and (close := get_close_matches(str(key), absent, 1, 0.75)):
            raise ValueError(f"{what} has the unknown key '{key}'. Did you mean '{close[0]}'?")
    for key in required:
        if not given.get(key):
            raise ValueError(f"{what} needs the key '{key}', with a value")


def build_pipeline(steps: Any) -> Pipeline:
    """The pipeline that `moabb.pipelines.utils` would build. Importing that takes seconds."""
    return make_pipeline(*_build_all(steps, "pipeline"))


def _build_all(steps: Any, key: str) -> list[Any]:
    if not isinstance(steps, list):
        raise ValueError(f"{key} must be a list of steps, each starting with '- name:'")
    return [_build_step(step, f"step {n} of {key}") for n, step in enumerate(steps, start=1)]


def _build_step(step: Any, what: str) -> Any:
    _check_keys(step, what, ("name", "from"), _STEP_KEYS)
    name, module, parameters = str(step["name"]), str(step["from"]), step.get("parameters") or {}
    if not isinstance(parameters, dict):
        raise ValueError(f"the parameters of {what} must be lines of 'key: value'")
    try:
        make = getattr(importlib.import_module(module), name)
    except (ImportError, AttributeError) as error:
        raise ValueError(
            f"{what}: cannot import {name} from {module} ({error}). Correct it, or install it"
        ) from None
    parameters = dict(parameters)
    # These two hold steps of their own.
    if isinstance(parameters.get("optimizer"), list) and parameters["optimizer"]:
        parameters["optimizer"] = _build_all(parameters["optimizer"], "optimizer")[-1]
    if isinstance(parameters.get("callbacks"), list):
        parameters["callbacks"] = _build_all(parameters["callbacks"], "callbacks")
    try:
        return make(**parameters)
    except TypeError as error:
        raise ValueError(f"{what}: {error}. Correct its parameters") from None
