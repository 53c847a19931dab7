"""Dataclasses as JSON and back, by their fields' types, so that a new field needs no code here."""

import json
from collections.abc import Callable, Collection
from dataclasses import fields, is_dataclass
from functools import cache
from types import NoneType, UnionType
from typing import Any, TypeVar, Union, get_args, get_origin, get_type_hints

import numpy as np
from pydantic import BaseModel

ARRAY_DECIMALS = 6

T = TypeVar("T")
_hints: Callable[[type], dict[str, Any]] = cache(get_type_hints)
_JSON_TYPES: dict[type, Any] = {str: str, bool: bool, int: int | float, float: int | float}


def to_plain(value: Any, without: Collection[str] = ()) -> Any:
    """`without` names fields of `value` itself. Arrays are rounded; single numbers are exact."""
    if is_dataclass(value):
        names = (field.name for field in fields(value) if field.name not in without)
        return {name: to_plain(getattr(value, name)) for name in names}
    if isinstance(value, BaseModel):
        return value.model_dump(mode="json")
    if isinstance(value, dict):
        return {str(key): to_plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple | set):
        return [to_plain(item) for item in (sorted(value) if isinstance(value, set) else value)]
    if isinstance(value, np.ndarray) and value.dtype.kind == "f":
        return (value.astype(float).round(ARRAY_DECIMALS) + 0.0).tolist()
    return value.tolist() if isinstance(value, np.ndarray | np.generic) else value


def from_plain(cls: type[T], plain: dict[str, Any], **given: Any) -> T:
    """A field that `plain` lacks has its default, and one that the class lacks is passed over."""
    hints = _hints(cls)
    wanted = hints.keys() & plain.keys() - given.keys()
    return cls(**{name: _read(hints[name], plain[name]) for name in wanted}, **given)


def _read(hint: Any, plain: Any) -> Any:
    origin, arguments = get_origin(hint) or hint, get_args(hint)
    if origin in (Union, UnionType):
        [only] = [argument for argument in arguments if argument is not NoneType]
        return None if plain is None else _read(only, plain)
    if origin is np.ndarray:
        return np.array(plain)
    if origin is dict:
        key, item = arguments
        return {key(name): _read(item, value) for name, value in plain.items()}
    if origin is tuple and arguments[-1] is not Ellipsis:
        return tuple(_read(*pair) for pair in zip(arguments, plain, strict=True))
    if origin in (list, set, tuple):
        return origin(_read(arguments[0], item) for item in plain)
    if isinstance(origin, type) and issubclass(origin, BaseModel):
        return origin.model_validate(plain)
    if isinstance(origin, type) and is_dataclass(origin):
        return from_plain(origin, plain)
    if origin in (str, bool, int, float) and not isinstance(plain, _JSON_TYPES[origin]):
        raise TypeError(f"{plain!r} is no {origin.__name__}")
    return plain


def as_columns(lines: list[Any]) -> Any:
    """Dicts with the same keys as one dict of lists, so that each key is written once."""
    keys = next((line for line in lines if isinstance(line, dict)), None)
    if keys is None:
        return lines
    return {key: as_columns([line and line[key] for line in lines]) for key in keys}


def as_lines(columns: Any) -> list[Any]:
    """The inverse of `as_columns`."""
    if not isinstance(columns, dict):
        return list(columns)
    lines = zip(*map(as_lines, columns.values()), strict=True)
    return [
        dict(zip(columns, line, strict=True)) if any(cell is not None for cell in line) else None
        for line in lines
    ]


def json_lines(plain: Any, depth: int) -> str:
    """JSON with a line for each value at that depth, so that git shows which one changed."""
    compact = json.JSONEncoder(separators=(",", ":")).encode
    if depth and plain and isinstance(plain, dict):
        lines = (f"{compact(key)}:{json_lines(item, depth - 1)}" for key, item in plain.items())
        return "{\n" + ",\n".join(lines) + "\n}"
    if depth and plain and isinstance(plain, list) and isinstance(plain[0], dict):
        return "[\n" + ",\n".join(json_lines(item, depth - 1) for item in plain) + "\n]"
    return compact(plain)
