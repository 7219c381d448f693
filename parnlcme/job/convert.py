"""From parsed TOML to the typed schema, with messages that name the key."""

import difflib
import math
import re
import tomllib
from collections.abc import Iterator
from contextlib import suppress
from functools import partial
from typing import Any, TypeVar

import msgspec
import numpy as np
from msgspec import inspect

from parnlcme.errors import InputError
from parnlcme.job.context import naming
from parnlcme.job.declarations import Key, declared, walk, word
from parnlcme.job.dimensions import Bench, WrongDimensionError
from parnlcme.job.quantities import Quantity, quantity
from parnlcme.job.sections import Laboratory, Range, Section

T = TypeVar("T")
_PLAIN = re.compile(r"true|false|[+-]?[\d.]{1,30}(e[+-]?\d{1,2})?", re.A)
_WORDS = {
    "`float`": "a number",
    "`int`": "a whole number",
    "`str`": "text",
    "`bool`": "true or false",
    "`array`": "a list",
    "`object`": "a table",
    " | null": "",
}


def convert(raw: Any, kind: type[T], where: str = "") -> T:
    try:
        return msgspec.convert(raw, kind)
    except msgspec.ValidationError as error:
        raise InputError(_explain(str(error), kind, where)) from None


def as_spelled(raw: dict[str, Any], keys: type[Section]) -> dict[str, Any]:
    """With each choice, such as a family, as the schema spells it, and no number in quotes."""

    def spelled(value: Any, key: Key, _: str) -> Any:
        if key.choices:
            return next((choice for choice in key.choices if str(choice) == word(value)), value)
        return value if key.is_text else _unquoted(value)

    return walk(raw, keys, spelled)


def _unquoted(value: Any) -> Any:
    if isinstance(value, str) and _PLAIN.fullmatch(word(value)):
        with suppress(ValueError):
            return tomllib.loads(f"value = {word(value)}")["value"]
    return value


def laboratory_of(raw: dict[str, Any]) -> Laboratory | None:
    if not isinstance(section := raw.get("laboratory"), dict):
        return None
    bare = walk(section, Laboratory, partial(_bare, None), "laboratory.")
    return convert(bare, Laboratory, "laboratory")


def in_bare_numbers(raw: dict[str, Any], keys: type[Section]) -> dict[str, Any]:
    """With a bare number for each value that has a unit, and twins under their keys' names."""
    lab = laboratory_of(raw)
    return walk(raw, keys, partial(_bare, lab.bench() if lab else None), merge=True)


def _bare(bench: Bench | None, value: Any, key: Key, path: str) -> Any:
    if key.dimension is None or not (key.is_twin or isinstance(value, str)):
        return value
    if not isinstance(value, str):
        raise InputError(f"{path} needs a unit: expected {key.dimension}")
    twin = key.dimension.twin_key(key.name)
    try:
        return key.dimension.bare(value, bench)
    except WrongDimensionError as error:
        hint = f"; for {key.dimension.twin}, the key is {twin!r}" if twin else ""
        raise InputError(f"{path}: {error}{hint}") from None
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def in_one_unit(values: list[Any], where: str) -> tuple[list[Any], str]:
    """The numbers, in the first unit among the values, and that unit."""
    with naming(where):
        given = [quantity(value) if isinstance(value, str) else value for value in values]
        unit = next((value.unit for value in given if isinstance(value, Quantity)), "")
        if not unit:
            return values, ""
        numbers = []
        for value in given:
            number = value.to(unit) if isinstance(value, Quantity) else None
            if number is None and (value != 0 or unit == "dBm"):  # 0 needs no unit, except in dBm
                raise InputError(f"{value} is not in a unit like {unit!r}, as the others are")
            numbers.append(float(f"{number or 0:.15g}"))
    return numbers, unit


def leaves(value: Any, path: str = "") -> Iterator[tuple[str, Any]]:
    """Each plain value, with its dotted key."""
    if isinstance(value, dict | list | tuple):
        items = value.items() if isinstance(value, dict) else enumerate(value)
        for key, item in items:
            yield from leaves(item, f"{path}.{key}" if path else str(key))
    else:
        yield path, value


def require_finite_leaves(raw: dict[str, Any]) -> None:
    for key, value in leaves(raw):
        if isinstance(value, float) and not math.isfinite(value):
            raise InputError(f"{key} must be finite, not {value}")


def as_list(value: Any, where: str) -> list[Any]:
    """The values of a range, of a list, or the one value given."""
    if not isinstance(value, dict):
        return [_unquoted(item) for item in (value if isinstance(value, list) else [value])]
    value = {name: _unquoted(item) for name, item in value.items()}
    ends = [end for end in ("start", "stop") if end in value]
    numbers, unit = in_one_unit([value[end] for end in ends], where)
    span = convert(value | dict(zip(ends, numbers, strict=True)), Range, where)
    if span.log and not (span.start > 0 and span.stop > 0):
        raise InputError(f"{where}: a logarithmic range needs positive ends")
    with np.errstate(all="ignore"):
        values = (np.geomspace if span.log else np.linspace)(span.start, span.stop, span.count)
    if not np.isfinite(values).all():
        raise InputError(f"{where}: the range is not finite")
    if unit:
        return [str(Quantity(value, unit)) for value in values]
    return [float(f"{value:.15g}") for value in values]  # 0.3, not 0.30000000000000004


def _explain(message: str, kind: Any, where: str) -> str:
    """Reword one of msgspec's messages, which have the form "cause - at `$.a.b[0]`"."""
    cause, _, location = message.partition(" - at `$")
    path = (where + re.sub(r"\[(\d+)\]", r".\1", location.rstrip("`"))).strip(".")
    inside = f"{path}." if path else ""
    names = [part for part in location.rstrip("`").split(".") if part]
    found = _types_at(inspect.type_info(kind), [name.split("[")[0] for name in names])
    if match := re.fullmatch(r"Object contains unknown field `(.*)`", cause, re.S):
        keys = {key for struct in found for key in _keys(struct)}
        keys |= {key for t in found if isinstance(t, inspect.StructType) for key in declared(t.cls)}
        return f"unknown key {inside + match[1]!r}{_suggestion(match[1], keys - {match[1]})}"
    if match := re.fullmatch(r"Object missing required field `(.*)`", cause):
        return f"the key {inside + match[1]!r} is missing"
    if match := re.fullmatch(r"Invalid (?:enum )?value (.*)", cause, re.S):
        choices = [str(v) for t in found if isinstance(t, inspect.LiteralType) for v in t.values]
        return f"{path} must be one of {', '.join(dict.fromkeys(choices))}; not {match[1]}"
    for theirs, ours in _WORDS.items():
        cause = cause.replace(theirs, ours)
    return f"{path}: {cause[0].lower()}{cause[1:].replace('`', '')}"


def _suggestion(word: str, keys: set[str]) -> str:
    close = difflib.get_close_matches(word.lower(), sorted(keys), n=1)
    return f"; did you mean {close[0]!r}?" if close else ""


def _keys(kind: inspect.Type) -> dict[str, inspect.Type]:
    if not isinstance(kind, inspect.StructType):
        return {}
    tag = {kind.tag_field: inspect.LiteralType((str(kind.tag),))} if kind.tag_field else {}
    return {field.name: field.type for field in kind.fields} | tag


def _types_at(kind: inspect.Type, names: list[str]) -> list[inspect.Type]:
    """Every type that the schema allows at a path."""
    if isinstance(kind, inspect.Metadata):
        return _types_at(kind.type, names)
    if isinstance(kind, inspect.ListType):
        return _types_at(kind.item_type, names)
    if isinstance(kind, inspect.UnionType):
        return [found for option in kind.types for found in _types_at(option, names)]
    if not names:
        return [kind]
    inner = _keys(kind).get(names[0])
    return [] if inner is None else _types_at(inner, names[1:])
