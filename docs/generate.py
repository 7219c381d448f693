"""Rewrite the reference at the end of jobs.md and format.md, from each study's keys and rows."""

import inspect
import json
import types
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Any, Literal, Union, get_args, get_origin

import msgspec

from parnlcme.job.declarations import declared
from parnlcme.job.schema import Keys
from parnlcme.job.sections import Range
from parnlcme.studies.registry import BUILT_IN, keys_of, layout_of

MARK = "<!-- docs/generate.py writes the rest of this page. -->"
_NAMES = {float: "number", int: "integer", str: "text", bool: "true or false"}
_SIGNS = {"gt": ">", "ge": "≥", "lt": "<", "le": "≤"}


def pages() -> dict[Path, str]:
    texts = {}
    for name, lines in (("jobs.md", _job_reference()), ("format.md", _format_reference())):
        path = Path(__file__).with_name(name)
        texts[path] = "\n".join([path.read_text("utf-8").partition(MARK)[0] + MARK, *lines, ""])
    return texts


def _job_reference() -> Iterator[str]:
    shared = {field.name for field in msgspec.structs.fields(Keys)}
    groups = {"every study": Keys} | {name: keys_of(name) for name in BUILT_IN}
    for title, study in groups.items():
        yield f"\n## Keys of {title}"
        for field in msgspec.structs.fields(study):
            if (field.name in shared) == (study is Keys):
                for struct in _structs(field.type):
                    yield from _section(field.name, struct)
    yield "\n### Ranges"
    yield from list(_section("", Range))[1:]


def _section(path: str, struct: Any) -> Iterator[str]:
    tag, fields = struct.__struct_config__.tag, msgspec.structs.fields(struct)
    kind = struct.__struct_config__.tag_field
    yield f"\n### `{path}`" + f', with `{kind} = "{tag}"`' * bool(tag)
    yield (
        f"\n{inspect.getdoc(struct)}\n\n| Key | Value | Default | Meaning |\n"
        f"| --- | --- | --- | --- |"
    )
    for field in fields:
        if meaning := next((note for note in get_args(field.type) if isinstance(note, str)), ""):
            default = (
                "required"
                if field.required
                else ""
                if field.default in (None, "")
                else f"`{json.dumps(field.default)}`"
            )
            value, dimension = _value(field.type), declared(struct)[field.name].dimension
            if dimension and (dimension.forms or dimension.plain):
                value += f"; or `{dimension.example}`".replace('" or "', '"` or `"')
            if dimension and dimension.twin and (twin := dimension.twin_key(field.name)):
                value += f"; or `{twin}`, as `{dimension.twin.example}`"
            yield f"| `{field.name}` | {value} | {default} | {meaning} |"
    for field in fields if not tag else ():
        for inner in _structs(field.type):
            yield from _section(f"{path}.{field.name}", inner)


def _structs(kind: Any) -> list[Any]:
    if isinstance(kind, type) and issubclass(kind, msgspec.Struct):
        return [kind]
    return list(dict.fromkeys(struct for part in get_args(kind) for struct in _structs(part)))


def _value(kind: Any) -> str:
    origin, parts = get_origin(kind), get_args(kind)
    if origin is Annotated:
        limits = [
            (sign, getattr(meta, name, None)) for meta in parts[1:] for name, sign in _SIGNS.items()
        ]
        shown = [
            f" {sign} {limit:g}" for sign, limit in limits if limit is not None and abs(limit) < 1e6
        ]
        return _value(parts[0]) + ",".join(shown)
    if origin in (Union, types.UnionType):
        return "tables" if _structs(kind) else _value(parts[0])
    if origin is Literal:
        return ", ".join(f"`{json.dumps(part)}`" for part in parts)
    return {list: "list", tuple: "two numbers"}[origin] if origin else _NAMES[kind]


def _format_reference() -> Iterator[str]:
    for study in BUILT_IN:
        layout = layout_of(study)
        yield f"\n## Tables of a {study} result"
        explained: dict[str, set[str]] = {}
        for name, table in layout.tables.items():
            columns = table.columns
            known = [n for n, column in columns.items() if column.meaning in explained.get(n, ())]
            yield f"\n### `{name}`\n"
            if known:
                yield f"As above: {', '.join(f'`{n}`' for n in known)}.\n"
            if len(known) < len(columns):
                yield "| Column | Meaning |\n| --- | --- |"
            for column in [column for column in columns if column not in known]:
                yield f"| `{column}` | {columns[column].meaning} |"
                explained.setdefault(column, set()).add(columns[column].meaning)
        if layout.series:
            yield "\n### `series/<member>`\n"
            yield "| Dataset | Dimensions | Meaning |\n| --- | --- | --- |"
        for name, series in layout.series.items():
            yield f"| `{name}` | {', '.join(series.dimensions)} | {series.meaning} |"


if __name__ == "__main__":
    for page, text in pages().items():
        page.write_text(text, "utf-8")
