"""Go through parsed TOML beside the declarations of its keys.

What does not fit them is passed over, and left for the conversion to name.
"""

import unicodedata
from collections.abc import Callable, Iterator
from functools import cache
from typing import Any, Literal, NamedTuple, TypeAlias, get_args, get_origin, get_type_hints

from parnlcme.errors import InputError
from parnlcme.job.dimensions import Dimension
from parnlcme.job.sections import Listed, Section


class Key(NamedTuple):
    """What an annotation declares.

    A twin gives a key in other terms, as ``wavelengths`` gives ``frequencies``. Its ``name`` is
    that of the key that it stands for.
    """

    name: str
    sections: tuple[type[Section], ...] = ()
    choices: tuple[object, ...] = ()
    dimension: Dimension | None = None
    listed: Listed | None = None
    is_text: bool = True
    is_twin: bool = False


Visit: TypeAlias = Callable[[Any, Key, str], Any]  # a plain value, its key and its dotted path


@cache
def declared(section: type[Section]) -> dict[str, Key]:
    hints = get_type_hints(section, include_extras=True)
    keys = {}
    for name in section.__struct_fields__:
        parts = list(_parts(hints[name]))
        keys[name] = key = Key(
            name,
            sections=tuple(p for p in parts if isinstance(p, type) and issubclass(p, Section)),
            choices=tuple(v for p in parts if get_origin(p) is Literal for v in get_args(p)),
            dimension=next((part for part in parts if isinstance(part, Dimension)), None),
            listed=next((part for part in parts if isinstance(part, Listed)), None),
            is_text=not any(part in (float, int, bool) for part in parts),
        )
        if key.dimension and (twin := key.dimension.twin_key(name)):
            listed = key.listed
            if listed and listed.singular:
                listed = Listed(key.dimension.twin_key(listed.singular))
            keys[twin] = key._replace(dimension=key.dimension.twin, listed=listed, is_twin=True)
    return keys


def _parts(hint: Any) -> Iterator[Any]:
    yield hint
    for part in get_args(hint):
        yield from _parts(part)


def walk(
    raw: dict[str, Any], section: type[Section], visit: Visit, path: str = "", merge: bool = False
) -> dict[str, Any]:
    """A copy with each plain value visited. With ``merge``, twins take the names of their keys."""
    keys, walked = declared(section), {}
    for name, value in raw.items():
        key = keys.get(name, Key(name))
        if merge and key.is_twin and key.name in raw:
            raise InputError(f"give {path}{key.name} or {path}{name}, not both")
        walked[key.name if merge else name] = _value(value, key, visit, path + name, merge)
    return walked


def _value(value: Any, key: Key, visit: Visit, path: str, merge: bool) -> Any:
    if isinstance(value, list):
        return [_value(item, key, visit, f"{path}.{i}", merge) for i, item in enumerate(value)]
    if not isinstance(value, dict):
        return visit(value, key, path)
    for section in key.sections:
        config = section.__struct_config__
        if config.tag_field is None:
            return walk(value, section, visit, f"{path}.", merge)
        if word(value.get(config.tag_field)) == config.tag:
            return walk(value, section, visit, f"{path}.", merge) | {config.tag_field: config.tag}
    return value


def word(value: Any) -> Any:
    """A name or a choice, in any letter case and with any spaces around it."""
    if not isinstance(value, str):
        return value
    return unicodedata.normalize("NFKC", value).strip().casefold().replace("μ", "u")
