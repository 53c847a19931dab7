"""What a submission's source declares and imports, read without running it.

A mistake is raised as a ValueError that says what to write.
"""

import ast
import re
from collections.abc import Iterator, Mapping
from contextlib import suppress
from functools import partial
from typing import Self

NAMES = (
    *("KINDS", "REQUIRES", "USES_EOG", "OTHER_SUBJECTS", "PRETRAINED_ON", "REPRODUCES"),
    *("AUTHORS", "TUNED_ON"),
)
# Older programs may have constants of their own by these names, so another value is no mistake.
_NEWER_NAMES = ("COMMANDS", "FEEDBACK", "PARADIGMS", "USES_EEG")
PARADIGMS = ("imagery", "p300", "ssvep")
_PARADIGMS_LINE = re.compile(rb'^PARADIGMS = \((?:"\w+",? ?)+\)\r?\n', re.MULTILINE)


def without_paradigms(content: bytes) -> bytes:
    """That line only chooses the tracks that run it by default, so no record depends on it."""
    return _PARADIGMS_LINE.sub(b"", content) if content.count(b"PARADIGMS") == 1 else content


class Constants:
    """The values that a submission gives to `NAMES`."""

    def __init__(self, values: Mapping[str, object]) -> None:
        self._values = values

    @classmethod
    def of_module(cls, tree: ast.Module, defaults: Mapping[str, object] | None = None) -> Self:
        values = dict(defaults or {})
        for node in tree.body:
            if isinstance(node, ast.Assign | ast.AnnAssign) and node.value:
                for target in node.targets if isinstance(node, ast.Assign) else [node.target]:
                    if isinstance(target, ast.Name) and target.id in NAMES:
                        values[target.id] = _literal(target.id, node.value)
                    elif isinstance(target, ast.Name) and target.id in _NEWER_NAMES:
                        with suppress(ValueError):
                            values[target.id] = _literal(target.id, node.value)
        return cls(values)

    @classmethod
    def of_function(cls, build: object) -> Self:
        inner = cls.of_function(build.func)._values if isinstance(build, partial) else {}
        own = {name: getattr(build, name) for name in NAMES + _NEWER_NAMES if hasattr(build, name)}
        return cls({**inner, **own})

    def flag(self, name: str) -> bool:
        if not isinstance(value := self._values.get(name, False), bool):
            raise ValueError(f"{name} must be True or False.")
        return value

    def line(self, name: str) -> str:
        value = self._values.get(name, "")
        if name in self._values and not (isinstance(value, str) and value.strip()):
            raise ValueError(f"{name} must be a string with some words in it, or be left out.")
        return storable(" ".join(str(value).split()))

    def texts(self, name: str, default: tuple[str, ...] = ()) -> tuple[str, ...]:
        return _texts(self._values.get(name, default), name)

    def is_true(self, name: str) -> bool:
        return self._values.get(name) is True

    def is_false(self, name: str) -> bool:
        return self._values.get(name) is False

    def paradigms(self) -> tuple[str, ...]:
        with suppress(ValueError):
            named = tuple(name.lower() for name in self.texts("PARADIGMS"))
            if named and set(named) <= set(PARADIGMS):
                return named
        return PARADIGMS

    def texts_by_key(self, name: str) -> dict[str, tuple[str, ...]]:
        """Anything but a dict stands under the key ""."""
        value = self._values.get(name, {})
        by_key = value if isinstance(value, dict) else {"": value}
        return {key: _texts(texts, name) for key, texts in by_key.items()}


def storable(text: str) -> str:
    """Without the lone surrogates that a literal can hold and UTF-8 cannot."""
    return text.encode(errors="replace").decode()


def _literal(name: str, value: ast.expr) -> object:
    try:
        return ast.literal_eval(value)
    except (ValueError, TypeError):
        raise ValueError(
            f"{name} at line {value.lineno} is read without running the file, "
            "so write it as a plain literal."
        ) from None


def _texts(value: object, constant: str) -> tuple[str, ...]:
    items = sorted(value, key=str) if isinstance(value, set) else value
    if isinstance(items, str):
        return (storable(items),)
    if isinstance(items, list | tuple) and all(isinstance(item, str) for item in items):
        return tuple(map(storable, items))
    raise ValueError(f"{constant} must hold strings.")


def keywords_of_build(tree: ast.Module) -> tuple[str, ...] | None:
    """None if it takes any, or is not written out in this file."""
    for node in reversed(tree.body):
        if isinstance(node, ast.FunctionDef) and node.name == "build" and not node.args.kwarg:
            positional = [*node.args.posonlyargs, *node.args.args][1:]
            return tuple(argument.arg for argument in [*positional, *node.args.kwonlyargs])
    return None


def imported_names(tree: ast.Module) -> set[str]:
    """Dotted names that the file imports, or reaches through a module as in `mne.filter`."""
    names: set[str] = set()
    modules: dict[str, str] = {}
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            names |= {alias.name for alias in node.names}
            modules |= {alias.asname or alias.name: alias.name for alias in node.names}
        elif isinstance(node, ast.ImportFrom) and node.module and not node.level:
            names |= {f"{node.module}.{alias.name}" for alias in node.names}
            modules |= {a.asname or a.name: f"{node.module}.{a.name}" for a in node.names}
    for node in ast.walk(tree):
        match node:
            case ast.Attribute(value=ast.Name(id=owner), attr=attribute) if owner in modules:
                names.add(f"{modules[owner]}.{attribute}")
    return names


def imported_at_once(node: ast.AST) -> Iterator[str]:
    """Dotted names that importing the file imports: none in a function, or for types alone."""
    match node:
        case ast.Import():
            yield from (alias.name for alias in node.names)
        case ast.ImportFrom(level=0):
            yield from (f"{node.module}.{alias.name}" for alias in node.names)
        case ast.FunctionDef() | ast.expr() | ast.If(test=ast.Name(id="TYPE_CHECKING")):
            pass
        case _:
            for child in ast.iter_child_nodes(node):
                yield from imported_at_once(child)


def top_of(name: str) -> str:
    return name.partition(".")[0]
