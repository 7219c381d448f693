"""TOML as people type it, or paste it from a page."""

import re
import tomllib
import unicodedata
from typing import Any

from parnlcme.errors import InputError
from parnlcme.job.declarations import word
from parnlcme.job.encoding import without_fences

# Text in quotes and comments are kept. The other groups are mended: curly quotes, True for true,
# a decimal point with no digit on one side, and any character that is not ASCII.
_TOKENS = re.compile(
    r"""(?P<kept>"(?:[^"\\\n]|\\.)*"|'[^'\n]*'|\#.*)
    | [\u201c\u201d\u201e](?P<curly>[^"\u201c\u201d\n]*)["\u201c\u201d]
    | [\u2018\u2019](?P<single>[^"\u2018\u2019\n]*)[\u2018\u2019]
    | (?P<truth>\b(?:True|TRUE|False|FALSE)\b)
    | (?P<point>(?<![\w."'])\.(?=\d)|(?<=\d)\.(?=[eE][+-]?\d|[ \t]*(?:[,\]}\#]|$)))
    | [^\x00-\x7f]""",
    re.X | re.M,
)
_HINTS = {
    r"=\s*[+-]?\d+,\d": "write numbers with a decimal point",
    r"[=\[,]\s*[+-]?[\d.]+(e[+-]?\d+)?\s*[a-df-zA-Zµμ%]": 'write a unit in quotes, as "10 cm"',
    r'"[^"]*\\': "write a path with / in place of \\",
    r"=\s*(?!true|false)[A-Za-z]": "put text in quotes",
}


def parse_toml(text: str) -> dict[str, Any]:
    """With every key in lower case."""
    try:
        raw = tomllib.loads(text + "\n")  # so that an error in the last line has a number
    except ValueError:
        mended = _TOKENS.sub(_mend, without_fences(text))
        try:
            raw = tomllib.loads(mended + "\n")
        except ValueError as error:
            raise InputError(f"not valid TOML: {error}{_hint(str(error), mended)}") from None
    return _folded(raw, "")


def _mend(token: re.Match[str]) -> str:
    if token["kept"]:
        return token["kept"]
    if token["truth"]:
        return token["truth"].lower()
    if token["point"]:
        return ".0" if token.string[token.start() - 1].isdigit() else "0."
    if (quoted := token["curly"] or token["single"]) is not None:
        return f'"{quoted}"'
    # Spaces of all widths, marks that have none, and dashes for a minus.
    plain = {"Zs": " ", "Cf": "", "Zl": "\n", "Zp": "\n", "Pd": "-"}
    return plain.get(unicodedata.category(token[0]), token[0]).replace("\u2212", "-")


def _hint(message: str, text: str) -> str:
    place = re.search(r"line (\d+), column (\d+)", message)
    lines = text.split("\n")
    if not place or int(place[1]) > len(lines):
        return ""
    line = lines[int(place[1]) - 1][:1000]
    column = int(place[2]) - 1
    character = line[column : column + 1]
    if not character.isascii():
        name = unicodedata.name(character, ascii(character)).lower()
        return f"; the character there is {name}"
    return next((f"; {hint}" for pattern, hint in _HINTS.items() if re.search(pattern, line)), "")


def _folded(value: Any, path: str) -> Any:
    if isinstance(value, list):
        return [_folded(item, path) for item in value]
    if not isinstance(value, dict):
        return value
    folded = {}
    for key, item in value.items():
        if word(key) in folded:
            raise InputError(f"the key {path + word(key)!r} is given twice")
        folded[word(key)] = _folded(item, f"{path}{word(key)}.")
    return folded
