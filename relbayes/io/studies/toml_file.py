"""The study file, in TOML."""

from __future__ import annotations

import os
import re
import tomllib
from collections.abc import Mapping
from typing import Any

from relbayes.assembly.system import System
from relbayes.errors import InputError
from relbayes.io.files import read_bytes
from relbayes.io.studies.reader import from_document
from relbayes.io.studies.writer import to_document
from relbayes.io.tables.encoding import decode

_WIDTH, _MOST_NESTING = 100, 50


def to_toml(system: System) -> str:
    import tomli_w

    return _packed(tomli_w.dumps(to_document(system)))


def _packed(text: str) -> str:
    """tomli-w gives every item of a list a line of its own, which makes columns of data hard to read."""

    def pack(found: re.Match[str]) -> str:
        lines = [""]
        for item in found[2].splitlines():
            if len(lines[-1]) + len(item) > _WIDTH:
                lines.append("")
            lines[-1] += f" {item.strip()}"
        if len(lines) == 1:
            return f"{found[1]}{lines[0].strip().removesuffix(',')}]"
        return "\n".join([found[1], *(f"   {line}" for line in lines), "]"])

    return re.sub(r'^(\S.* = \[)\n((?:    (?:[\w.+-]+|".*"),\n)+)\]$', pack, text, flags=re.MULTILINE)


def parse_toml(text: str, name: str) -> Mapping[str, Any]:
    too_deep = InputError(f"{name} nests deeper than the limit of {_MOST_NESTING}. Gates refer to each other by name.")
    # The parser takes quadratic time over a long dotted key.
    if re.search(r"""^[ \t\[]*+[\w"' \t-]++(?:\.[\w"' \t-]++){1000}""", text, re.MULTILINE):
        raise too_deep
    try:
        document = tomllib.loads(text.replace("\r\n", "\n").replace("\r", "\n"))
    except RecursionError:
        raise too_deep from None
    except ValueError as error:
        curled = " It has curly quotation marks; use straight ones." * bool(re.search("[\u201c\u201d]", text))
        raise InputError(f"{name} is not valid TOML: {error}.{curled}") from None
    level: list[Any] = [document]
    for _ in range(_MOST_NESTING):
        inside = (each.values() if isinstance(each, dict) else each for each in level)
        level = [item for items in inside for item in items if isinstance(item, dict | list)]
    if level:
        raise too_deep
    return document


def read_toml(path: str | os.PathLike[str], parts: Any = ()) -> System:
    file, data = read_bytes(path)
    document = parse_toml(decode(data, file.name), file.name)
    try:
        return from_document(document, file.parent, parts)
    except InputError as error:
        raise InputError(f"{file.name}: {error}") from None
