"""What a Python program gives in place of a file's content, or of the file itself."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any
from weakref import WeakValueDictionary

from quakelife.common.messages import InputError

_HELD: WeakValueDictionary[str, Any] = WeakValueDictionary()


class Rows(list[list[str]]):
    """The cells of a DataFrame. Unlike a plain list, it can be referred to weakly."""


def hold(place: str, content: Any, fingerprint: str, keeper: list[object]) -> str:
    """A name under which readers find `content`, as they would a file, for as long as the `keeper` lives."""
    name = f"<{place} {fingerprint[:12]}>"
    keeper.append(_HELD.setdefault(name, content))
    return name


def held(path: Path) -> Any:
    return _HELD.get(path.name)


def place_of(path: Path) -> str:
    """The `place` that was given to `hold` for this name."""
    return path.name[1:].rpartition(" ")[0]


def plain(value: Any) -> Any:
    """The value as TOML or JSON would give it: no tuple, array, numpy number, Path, or key whose value is None."""
    if isinstance(value, Mapping):
        return {key: plain(part) for key, part in value.items() if part is not None}
    if hasattr(value, "__array__"):
        value = value.__array__().tolist()
    if isinstance(value, list | tuple | range):
        return [plain(part) for part in value]
    return os.fspath(value) if isinstance(value, os.PathLike) else value


def as_path(owner: str, value: object, wanted: str = "a path") -> Path:
    if not isinstance(value, str | os.PathLike):
        raise wrong_type(owner, value, wanted)
    return Path(value)


def wrong_type(owner: str, value: object, wanted: str) -> InputError:
    return InputError(
        f"{owner}: got {type(value).__name__}, {' '.join(repr(value).split()):.60}. Give {wanted}."
    )
