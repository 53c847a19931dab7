"""What a MOABB pipeline file declares and imports, read without making any object that it names."""

import ast
import symtable
from collections.abc import Iterable, Iterator

import yaml

from bci_bench.sandbox.declarations import PARADIGMS

SUFFIXES = (".yml", ".yaml")
_MODULE = "bci_bench.blocks.moabb_pipeline"
BUILDER = f"{_MODULE}.build_from_yaml"
_MOST_CHARACTERS = 2**16
_MOST_ITEMS = 100
_DECLARATIONS = ("reproduces", "authors", "tuned_on", "requires")


def program(text: str) -> str:
    """The Python that builds it, inside the sandbox."""
    module, _, function = BUILDER.rpartition(".")
    return (
        f"from {module} import {function}\n"
        f"def build(task, **settings): return {function}(task, {text!r}, **settings)\n"
    )


def python_program(source: str) -> str:
    """A Python file with a `PIPELINE`, and its `build`, unless an `import *` has brought one."""
    return (
        f"{source}\n\nif 'build' not in globals():\n"
        f"    from {_MODULE} import builder as _builder\n"
        "    build = _builder(PIPELINE, __file__)\n"
    )


def python_pipeline(source: str, tree: ast.Module) -> dict[str, str] | None:
    """None unless it has a `PIPELINE` and no `build`. Else what of it is written out.

    That is its "file"; or its "name" and its "paradigms", with spaces between.
    """
    symbols = symtable.symtable(source, "submission", "exec").get_symbols()
    bound = {s.get_name() for s in symbols if s.is_assigned() or s.is_imported()}
    if "PIPELINE" not in bound or "build" in bound:
        return None
    for node in reversed(tree.body):
        match node:
            case ast.Assign([ast.Name("PIPELINE")], ast.Constant(str(file))):
                return {"file": file}
            case ast.Assign([ast.Name("PIPELINE")], ast.Dict(keys, values)):
                return dict(_written_out(keys, values))
    return {}


def _written_out(keys: list[ast.expr | None], values: list[ast.expr]) -> Iterator[tuple[str, str]]:
    for pair in zip(keys, values, strict=True):
        match pair:
            case ast.Constant("name" | "paradigms" as key), ast.Constant(str(text)):
                yield str(key), text
            case ast.Constant("paradigms"), ast.List(items) | ast.Tuple(items):
                names = [str(item.value) for item in items if isinstance(item, ast.Constant)]
                if len(names) == len(items):
                    yield "paradigms", " ".join(names)


def declared_by(moabb_paradigms: Iterable[str]) -> dict[str, object]:
    """What a pipeline for these declares. With none that we know, its `build` will say so."""
    names = [name.lower() for name in moabb_paradigms]
    ours = tuple(ours for ours in PARADIGMS if any(name.endswith(ours) for name in names))
    return {"KINDS": ("cued",), "PARADIGMS": ours or PARADIGMS}


class PipelineFile:
    """A mistake is raised as a ValueError that says what to write."""

    def __init__(self, text: str) -> None:
        if len(text) > _MOST_CHARACTERS:
            raise ValueError(f"a pipeline file may have {_MOST_CHARACTERS:,} characters at most.")
        try:
            self._root = yaml.compose(text, yaml.SafeLoader)
        except yaml.MarkedYAMLError as error:
            line = f" at line {error.problem_mark.line + 1}" if error.problem_mark else ""
            raise ValueError(f"it is not valid YAML: {error.problem}{line}") from None
        except yaml.YAMLError as error:
            raise ValueError(f"it is not valid YAML: {str(error).splitlines()[0]}") from None
        except RecursionError:
            raise ValueError("it is nested too deeply.") from None
        self._top = _entries(self._root)
        if "pipeline" not in self._top:
            raise ValueError("a MOABB pipeline file needs the key 'pipeline', with its steps.")

    def summary(self) -> str:
        return " ".join(_text(self._top.get("name")).split())

    def declared(self) -> dict[str, object]:
        """By the names of the constants that a Python file would have."""
        given = {
            key.upper(): _value(key, self._top[key]) for key in _DECLARATIONS & self._top.keys()
        }
        listed = self._top.get("paradigms")
        nodes = listed.value if isinstance(listed, yaml.SequenceNode) else [listed]
        return given | declared_by(map(_text, nodes))

    def imports(self) -> set[str]:
        steps = [_entries(node) for node in self._nodes()]
        names = {f"{_text(step.get('from'))}.{_text(step.get('name'))}" for step in steps}
        return {BUILDER, *(name for name in names if all(map(str.isidentifier, name.split("."))))}

    def _nodes(self) -> Iterator[yaml.Node]:
        """Each once, however often an alias repeats it."""
        waiting, seen = [self._root], set()
        while waiting:
            if (node := waiting.pop()) and node not in seen:
                seen.add(node)
                yield node
                waiting += node.value if isinstance(node, yaml.SequenceNode) else []
                waiting += _entries(node).values()


def _entries(node: yaml.Node | None) -> dict[str, yaml.Node]:
    pairs = node.value if isinstance(node, yaml.MappingNode) else []
    return {_text(key): value for key, value in pairs}


def _text(node: yaml.Node | None) -> str:
    return node.value if isinstance(node, yaml.ScalarNode) else ""


def _value(key: str, node: yaml.Node, depth: int = 0) -> object:
    if isinstance(node, yaml.ScalarNode):
        return node.value
    if depth == 2 or len(node.value) > _MOST_ITEMS:
        raise ValueError(f"'{key}' must be text, or a list of up to {_MOST_ITEMS} texts.")
    if isinstance(node, yaml.SequenceNode):
        return [_value(key, item, depth + 1) for item in node.value]
    return {name: _value(key, item, depth + 1) for name, item in _entries(node).items()}
