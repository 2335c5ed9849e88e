"""The formats in which instruments save by default. Most need the `instruments` extra."""

import importlib
import io
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stderr
from pathlib import Path
from typing import Any

import numpy as np

from ddc_tools.captures._problems import check_size, damaged


def library(module: str, kind: str) -> Any:
    """Import a module of the extra, or say how to get it. `kind` names the file's format."""
    try:
        return importlib.import_module(module)
    except ImportError:
        raise ValueError(
            f"it is a {kind} file, which needs the 'instruments' extra: run "
            "pip install nptdms RigolWFM (in a clone, pip install '.[instruments]'), "
            "or save it as CSV"
        ) from None


@contextmanager
def parsing(path: Path, *, maker: str, module: str) -> Iterator[Any]:
    """Yield RigolWFM's `module`, to read `path` with.

    Within the block, the library prints nothing, and any failure becomes one message about a file
    of this `maker`'s.
    """
    parser = library(f"RigolWFM.{module}", maker)
    check_size("the file", path.stat().st_size)
    with damaged(maker), redirect_stderr(io.StringIO()), np.errstate(all="ignore"):
        yield parser


def stored_text(field: bytes) -> str:
    """The text in a header's field of fixed size, which ends at the first zero."""
    return field.partition(b"\0")[0].decode("latin-1").strip()
