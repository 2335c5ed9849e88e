"""What the reports share: tables, JSON and signed frequencies."""

import json
from collections.abc import Sequence
from dataclasses import fields
from typing import Any

from ddc_core.design import Design
from ddc_core.internal.units import format_quantity
from ddc_core.internal.windows import window_in_use


def print_json(report: dict[str, Any]) -> None:
    """Print strict JSON, in which a figure that is not finite is null."""
    lenient = json.dumps(report)  # This may hold NaN and Infinity, which JSON does not allow.
    strict = json.loads(lenient, parse_constant=lambda _: None)
    print(json.dumps(strict, indent=2))


def print_table(rows: Sequence[Sequence[str]], align: str) -> None:
    """Print columns, each aligned by its "<" or ">" in `align`."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        columns = zip(row, align, widths, strict=True)
        cells = (f"{text:{side}{width}}" for text, side, width in columns)
        print("  ".join(cells).rstrip())


def design_json(design: Design) -> dict[str, Any]:
    """The design under the names of its fields, with a null for a sample rate not given.

    A least-squares filter's window is the one in use, even where that is the default.
    """
    fs = design.sampling.fs
    options = {field.name: getattr(design, field.name) for field in fields(design)[1:]}
    options["window"] = window_in_use(design)
    return {"ratio": str(design.sampling), "fs": None if fs == 1 else fs, **options}


def signed_hertz(f: float) -> str:
    """A frequency in Hz whose sign matters, with a plus sign if it is positive."""
    sign = "+" if f > 0 else ""
    return sign + format_quantity(f, "Hz")
