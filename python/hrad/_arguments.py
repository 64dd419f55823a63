"""Arguments, checked and packed for the native module, which checks their ranges and lengths."""

from __future__ import annotations

import os
from collections.abc import Iterator, Mapping
from datetime import timedelta
from typing import Any, Literal, TypeAlias

import numpy as np
import tomli_w
from numpy.typing import ArrayLike, NDArray

from . import _native
from ._errors import InputError

Floats: TypeAlias = NDArray[np.float64]
Indices: TypeAlias = NDArray[np.intp]
Path: TypeAlias = str | os.PathLike[str]
Field: TypeAlias = ArrayLike | Literal["equilibrium"] | Mapping[str, ArrayLike]
Parts: TypeAlias = Mapping[str, Mapping[str, Field]]

SITES = ("vertices", "cells", "faces")


def fault(argument: str, cause: str) -> InputError:
    return InputError(f"argument `{argument}`: {cause}")


def array(argument: str, values: object, kinds: str = "iuf") -> NDArray[Any]:
    """An array whose dtype is of one of numpy's `kinds`."""
    if np.ma.is_masked(values):
        raise fault(argument, "some of its values are masked")
    try:
        found = np.asarray(values)
    except ValueError as error:
        raise fault(argument, str(error)) from None
    if found.size and found.dtype.kind not in kinds:
        wanted = "real numbers" if "f" in kinds else "whole numbers"
        raise fault(argument, f"expected {wanted}, found {repr(values) if found.ndim == 0 else found.dtype}")
    return found


def vector(argument: str, values: object) -> bytes:
    found = array(argument, values)
    if found.ndim != 1:
        raise fault(argument, f"expected an array of one dimension, found the shape {found.shape}")
    return found.astype(np.float64, copy=False).tobytes()


def items(argument: str, mapping: object) -> Iterator[tuple[str, Any]]:
    if not isinstance(mapping, Mapping):
        raise fault(argument, f"expected a dict, found {type(mapping).__name__}")
    return ((str(key), value) for key, value in mapping.items())


def fields(medium: Mapping[str, Field | None], regions: Parts | None, walls: Parts | None) -> list[_native.Field]:
    found: list[_native.Field] = [
        ("medium", "", key, _values(key, each)) for key, each in medium.items() if each is not None
    ]
    for group, parts in [("regions", regions), ("walls", walls)]:
        for name, entry in items(group, {} if parts is None else parts):
            for key, each in items(f'{group}["{name}"]', entry):
                found.append((group, name, key, _values(f'{group}["{name}"]["{key}"]', each)))
    return found


def _values(argument: str, field: Field) -> float | tuple[str | None, bytes] | None:
    if isinstance(field, str) and field == "equilibrium":
        return None
    if isinstance(field, Mapping):
        if len(field) != 1 or next(iter(field)) not in SITES:
            raise fault(argument, f"a dict must have one key, among {', '.join(SITES)}")
        [(site, values)] = field.items()
        return site, vector(argument, values)
    found = array(argument, field)
    return float(found) if found.ndim == 0 else (None, vector(argument, found))


def toml(scenario: Mapping[str, Any]) -> str:
    try:
        return tomli_w.dumps(_plain("scenario", scenario))
    except TypeError as error:
        raise fault("scenario", str(error)) from None


def lines(argument: str, table: Mapping[str, Any]) -> Iterator[tuple[str, str]]:
    """Each dotted key of a table, with its value in TOML."""
    for key, value in items(argument, table):
        if isinstance(value, Mapping):
            yield from ((f"{key}.{inner}", text) for inner, text in lines(f'{argument}["{key}"]', value))
            continue
        try:
            yield key, tomli_w.dumps({"value": _plain(f'{argument}["{key}"]', value)}).partition(" = ")[2]
        except TypeError as error:
            raise fault(argument, str(error)) from None


def _plain(place: str, value: Any) -> Any:
    """The same in the types of TOML."""
    if isinstance(value, Mapping):
        return {key: _plain(f'{place}["{key}"]', each) for key, each in items(place, value)}
    if isinstance(value, (list, tuple)):
        return [_plain(f"{place}[{index}]", each) for index, each in enumerate(value)]
    if isinstance(value, (np.ndarray, np.generic)):
        return _plain(place, value.tolist())
    if isinstance(value, timedelta):
        return f"{value // timedelta(milliseconds=1)}ms"
    if value is None:
        raise fault(place, "a scenario has no None: leave the key out")
    return os.fspath(value) if isinstance(value, os.PathLike) else value
