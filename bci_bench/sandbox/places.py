"""The kinds of place where Python keeps a value, each of which can be read and written back."""

from abc import ABC, abstractmethod
from collections.abc import Iterable
from operator import is_
from typing import Any

import numpy as np

_UNSET = object()


class Place(ABC):
    """`name` is the variable through which it was found."""

    key = ""

    def __init__(self, owner: Any, name: str) -> None:
        self.owner, self.name = owner, name

    @property
    def identity(self) -> tuple[type, int, str]:
        return type(self), id(self.owner), self.key

    @abstractmethod
    def read(self) -> Any:
        """What it holds now. The objects in it are not copied: they are places of their own."""

    @abstractmethod
    def write(self, content: Any) -> None:
        """Make it hold what `read` once gave."""

    def holds(self, content: Any) -> bool:
        now = self.read()
        return len(now) == len(content) and all(map(is_, now, content))

    def parts(self, content: Any) -> Iterable[object]:
        return list(content)

    def without_change(self, before: Any, after: Any) -> Any:
        """What it holds, less that change, unless a later one has overwritten it."""
        return before if self.holds(after) else self.read()


class _Pairs(Place):
    """Its content is keys and values in turn."""

    def without_change(self, before: list[Any], after: list[Any]) -> list[Any]:
        """A change of other keys stands, as when a fitted model is given another setting."""
        if self.holds(after):
            return before
        old, new, now = map(_as_dict, (before, after, self.read()))
        changed = [key for key in old | new if old.get(key, _UNSET) is not new.get(key, _UNSET)]
        if all(now.get(key, _UNSET) is new.get(key, _UNSET) for key in changed):
            now |= {key: old.get(key, _UNSET) for key in changed}
        return [part for entry in now.items() if entry[1] is not _UNSET for part in entry]


class Variable(Place):
    """One name in a module's globals."""

    def __init__(self, owner: dict[str, object], key: str) -> None:
        super().__init__(owner, key)
        self.key = key

    def read(self) -> list[object]:
        return [self.owner.get(self.key, _UNSET)]

    def write(self, content: list[object]) -> None:
        if content[0] is _UNSET:
            del self.owner[self.key]
        else:
            self.owner[self.key] = content[0]


class Attribute(Place):
    """One that is in no dict: a slot, or the content of a closure's cell."""

    def __init__(self, owner: object, key: str, name: str) -> None:
        super().__init__(owner, name)
        self.key = key

    def read(self) -> list[object]:
        try:
            return [object.__getattribute__(self.owner, self.key)]
        except (AttributeError, ValueError):
            return [_UNSET]

    def write(self, content: list[object]) -> None:
        if content[0] is _UNSET:
            object.__delattr__(self.owner, self.key)
        else:
            object.__setattr__(self.owner, self.key, content[0])


class Items(Place):
    """Of a list, a deque or a set."""

    def read(self) -> list[object]:
        return sorted(self.owner, key=id) if isinstance(self.owner, set) else list(self.owner)

    def write(self, content: list[object]) -> None:
        self.owner.clear()
        (self.owner.update if isinstance(self.owner, set) else self.owner.extend)(content)

    def without_change(self, before: list[object], after: list[object]) -> list[object]:
        """What was appended since stands."""
        now = self.read()
        if len(now) > len(after) >= len(before) and all(map(is_, now, after)):
            return now if isinstance(self.owner, set) else before + now[len(after) :]
        return before if self.holds(after) else now


class Entries(_Pairs):
    """Of a dict."""

    def read(self) -> list[Any]:
        return [part for entry in list(dict.items(self.owner)) for part in entry]

    def write(self, content: list[Any]) -> None:
        self.owner.clear()
        for key, value in _as_dict(content).items():
            self.owner[key] = value


class Members(_Pairs):
    """Of a class or a module, but for the notes that Python itself leaves there."""

    def read(self) -> list[Any]:
        members = sorted(vars(self.owner).items())
        return [
            part
            for key, value in members
            if callable(value) or not key.startswith("__")
            for part in (key, value)
        ]

    def write(self, content: list[Any]) -> None:
        members = _as_dict(content)
        for key in set(self.read()[::2]) - set(members):
            delattr(self.owner, key)
        for key, value in members.items():
            if vars(self.owner).get(key, _UNSET) is not value:
                setattr(self.owner, key, value)


class Array(Place):
    def read(self) -> np.ndarray:
        return np.array(self.owner)

    def write(self, content: np.ndarray) -> None:
        np.copyto(self.owner, content)

    def holds(self, content: np.ndarray) -> bool:
        return np.asarray(self.owner).tobytes() == content.tobytes()

    def parts(self, content: np.ndarray) -> Iterable[object]:
        return list(content.flat) if content.dtype == object else ()


class Tensor(Place):
    """Of PyTorch, with its gradient."""

    def read(self) -> list[Any]:
        return [tensor.detach().clone() for tensor in self._tensors()]

    def write(self, content: list[Any]) -> None:
        if _layout(self.owner) == _layout(content[0]):
            self.owner.data.copy_(content[0])
        else:
            self.owner.data = content[0].clone()
        if self.owner.is_leaf:
            self.owner.grad = content[1].clone() if content[1:] else None

    def holds(self, content: list[Any]) -> bool:
        now = self._tensors()
        return list(map(_layout, now)) == list(map(_layout, content)) and all(
            one.equal(other) for one, other in zip(now, content, strict=True)
        )

    def parts(self, content: list[Any]) -> Iterable[object]:
        return ()

    def _tensors(self) -> list[Any]:
        gradient = self.owner.grad if self.owner.is_leaf else None
        return [self.owner] if gradient is None else [self.owner, gradient]


class Cache(Place):
    """Of `functools.lru_cache`. It cannot be written, so it is emptied, and fills itself again."""

    _was_emptied = False

    def read(self) -> int:
        return int(self.owner.cache_info().misses)

    def write(self, content: int) -> None:
        self.owner.cache_clear()
        self._was_emptied = True

    def holds(self, content: int) -> bool:
        return self.read() == (0 if self._was_emptied else content)

    def parts(self, content: int) -> Iterable[object]:
        return ()


def _as_dict(pairs: list[Any]) -> dict[Any, Any]:
    return dict(zip(pairs[::2], pairs[1::2], strict=True))


def _layout(tensor: Any) -> tuple[object, ...]:
    return tensor.shape, tensor.dtype, tensor.device
