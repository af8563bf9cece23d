"""Reading files within a limit, and writing them so that a kill or a full disk leaves the old one whole."""

from __future__ import annotations

import os
import secrets
from pathlib import Path

from relbayes.errors import InputError, suggest

MOST_BYTES = 200_000_000


def read_bytes(path: object, most: int = MOST_BYTES) -> tuple[Path, bytes]:
    if not isinstance(path, str | os.PathLike) or "\0" in str(path):
        raise InputError(f"The path of a file is needed here, not {path!r:.60}.")
    file = Path(os.path.expanduser(path))
    try:
        if (size := file.stat().st_size) <= most:
            with file.open("rb") as opened:
                # A pipe has no size.
                data = opened.read() if size else opened.read(min(most, MOST_BYTES) + 1)
            if size or len(data) <= min(most, MOST_BYTES):
                return file, data
    except OSError as error:
        missing = isinstance(error, FileNotFoundError) and os.access(file.parent, os.R_OK)
        hint = suggest(file.name, os.listdir(file.parent) if missing else [])
        raise InputError(f"{file} cannot be read: {error.strerror}. {hint * hint.startswith('Did')}".strip()) from None
    raise InputError(f"{file.name} is larger than the limit of {most // 10**6:,} MB. Split it, or merge equal rows.")


def write_atomically(path: str | os.PathLike[str], data: bytes | memoryview) -> Path:
    target = Path(os.path.realpath(Path(path).expanduser()))
    temporary = target.with_name(f".{target.name[:100]}.{secrets.token_hex(4)}.tmp")
    try:
        with temporary.open("xb") as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        if target.exists():
            temporary.chmod(target.stat().st_mode & 0o777)
        temporary.replace(target)
    except OSError as error:
        raise OSError(error.errno, error.strerror, os.fspath(path)) from None
    finally:
        temporary.unlink(missing_ok=True)
    return Path(path)
