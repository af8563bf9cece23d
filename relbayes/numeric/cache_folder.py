"""PyTensor cannot be imported without a folder to write to, and looks for one only at home."""

from __future__ import annotations

import atexit
import os
import shutil
import tempfile
from pathlib import Path


def provide_for_pytensor() -> None:
    """A private temporary one, if home will not do and the user has named none. It must run before the import."""
    flags, usual = os.environ.get("PYTENSOR_FLAGS", ""), Path(os.path.expanduser("~/.pytensor"))
    nearest = next(folder for folder in (usual, *usual.parents) if os.path.exists(folder))
    if "base_compiledir" in flags or (nearest.is_dir() and os.access(nearest, os.W_OK)):
        return
    folder = tempfile.mkdtemp(prefix="relbayes-")
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    os.environ["PYTENSOR_FLAGS"] = ",".join(filter(None, [f"base_compiledir={folder}", flags]))
