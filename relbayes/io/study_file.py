"""The study file, in TOML."""

from __future__ import annotations

import os
import re
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from relbayes.errors import InputError
from relbayes.io.study_reader import from_document
from relbayes.io.study_writer import to_document
from relbayes.models.system import System
from relbayes.tables.source import decode

_WIDTH = 100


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
    try:
        return tomllib.loads(text.replace("\r\n", "\n").replace("\r", "\n"))
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        curled = " It has curly quotation marks; use straight ones." * bool(re.search("[\u201c\u201d]", text))
        raise InputError(f"{name} is not valid TOML: {error}.{curled}") from None


def read_toml(path: str | os.PathLike[str]) -> System:
    file = Path(path).expanduser()
    try:
        data = file.read_bytes()
    except OSError as error:
        raise InputError(f"{file} cannot be read: {error.strerror}.") from None
    document = parse_toml(decode(data, file.name), file.name)
    try:
        return from_document(document, file.parent)
    except InputError as error:
        raise InputError(f"{file.name}: {error}") from None
