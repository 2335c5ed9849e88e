"""Compute every number that the explorer can show, and load its script on that page alone.

The numbers go into a script rather than a JSON file, which a page opened from disk cannot fetch.
"""

import itertools
import json
import math
from fractions import Fraction
from pathlib import Path
from typing import Any

import numpy as np
from scipy.signal import lfilter
from sphinx.application import Sphinx

from ddc_core import (
    Design,
    Filter,
    Sampling,
    db,
    filters,
    simulate_adc,
)
from ddc_core.internal.methods import DC_REJECTIONS, METHODS
from ddc_core.internal.quiet import quietly
from ddc_core.internal.windows import window_in_use
from ddc_core.plots import FILTER_COLORS

PAGE = "book/explorer"
DATA = "explorer-data.js"
LARGEST_N = 19
LARGER_RATIOS = (Fraction(4, 23), Fraction(7, 33), Fraction(1, 50))
HARMONICS = 3
FLOOR_DB = -60
ZERO_DB = -200
LOWPASS_DIVISORS = (10, 30, 100)  # Each bandwidth is fs over one of these.
STEP_SAMPLES = 81


def ratios() -> list[Fraction]:
    """The slider's stops, in rising order."""
    small = {Fraction(m, n) for n in range(3, LARGEST_N + 1) for m in range(1, n)}
    return sorted(small - {Fraction(1, 2)} | {*LARGER_RATIOS})


def _whole(values: Any) -> list[int]:
    return np.rint(values).astype(int).tolist()


def _roots(polynomial: Any) -> list[list[float]]:
    return [[round(z.real, 4), round(z.imag, 4)] for z in np.roots(polynomial).tolist()]


def _curves(h: Filter, f: Any, spurs: list[float]) -> dict[str, Any]:
    """What adds up, or is pooled, when the page puts two filters in a row."""
    response, levels = h.response(f), db(h.response(spurs), ZERO_DB).tolist()
    phase = _whole(np.angle(response, deg=True))
    return {
        "curve_tenths_db": _whole(10 * db(response, FLOOR_DB)),
        "phase_deg": [
            x if abs(y) > 1e-9 else None for x, y in zip(phase, response, strict=True)
        ],
        "spurs_db": [None if x <= ZERO_DB else round(x, 2) for x in levels],
        "delay_samples": round(float(h.group_delay(0)), 3),
        "zeros": _roots(h.b),
        "poles": _roots(h.a),
    }


def _totals(h: Filter, mixed: Any) -> dict[str, Any]:
    """What must be computed for the chain as a whole."""
    return {
        "noise_gain_db": round(10 * math.log10(h.noise_gain()), 2),
        "step_percent": _whole(100 * abs(lfilter(h.b, h.a, mixed))),
    }


def _image_filters(sampling: Sampling) -> dict[str, dict[str, Any]]:
    """For each choice in the page's list of filters, its arguments of `Design`."""
    choices: dict[str, dict[str, Any]] = {
        method: {"method": method} for method in METHODS
    }
    on_signal = sampling.harmonics_on_signal(HARMONICS)
    harmonics = [h for h in range(2, HARMONICS + 1) if h not in on_signal]
    choices["least-squares-rejecting"] = {
        "method": "least-squares",
        "reject": (0, *harmonics),
    }
    return choices


def _flags(design: Design) -> str:
    """The flags of `ddc analyze` that give the design's image filter."""
    flags = f"--method {design.method}"
    if design.method == "least-squares":
        flags += f" --window {window_in_use(design)}"
    if design.reject:
        flags += f" --reject {','.join(map(str, design.reject))}"
    return flags


def ratio_data(ratio: Fraction) -> dict[str, Any]:
    """One ratio's spurs, and each design's figures. Frequencies are fractions of fs."""
    sampling = Sampling(ratio.numerator, ratio.denominator)
    spurs = sampling.spurs(HARMONICS)
    landings = [spur.frequency for spur in spurs]
    # With a multiple of 2N steps, every spur and every zero is a point of the curve.
    f = np.linspace(-0.5, 0.5, 2 * sampling.n * math.ceil(150 / sampling.n) + 1)
    mixer = 2 * sampling.carrier(-np.arange(STEP_SAMPLES))
    mixed = mixer * simulate_adc(sampling, STEP_SAMPLES)
    lowpasses = {divisor: filters.lowpass(1 / divisor) for divisor in LOWPASS_DIVISORS}
    designs = {}
    choices = _image_filters(sampling)
    for choice, dc in itertools.product(choices, DC_REJECTIONS):
        with quietly():
            design = Design(sampling, dc=dc, **choices[choice])
        h = design.filter
        designs[f"{choice} {dc or 'none'}"] = {
            "method": design.method,
            "flags": _flags(design),
            **_curves(h, f, landings),
            **_totals(h, mixed),
            "with_lowpass": {
                x: _totals(h * low, mixed) for x, low in lowpasses.items()
            },
        }
    return {
        "ratio": str(sampling),
        "harmonic_on_signal": sampling.harmonics_on_signal(1)[0],
        "spurs": [
            {"harmonic": s.harmonic, "frequency": round(s.frequency, 7)} for s in spurs
        ],
        "designs": designs,
        "lowpasses": {x: _curves(low, f, landings) for x, low in lowpasses.items()},
    }


def _write_data(app: Sphinx) -> None:
    if app.builder.name == "html":
        data = {
            "floor_db": FLOOR_DB,
            "colors": dict(FILTER_COLORS),
            "ratios": [ratio_data(ratio) for ratio in ratios()],
        }
        path = Path(app.outdir, "_static", DATA)
        path.parent.mkdir(parents=True, exist_ok=True)
        text = json.dumps(data, separators=(",", ":"), allow_nan=False)
        path.write_text(f"const EXPLORER_DATA = {text};\n", encoding="utf-8")


def _add_files(app: Sphinx, page: str, *_: Any) -> None:
    if page == PAGE:
        app.add_css_file("explorer.css")
        app.add_js_file(DATA, loading_method="defer")
        app.add_js_file("explorer.js", loading_method="defer")


def setup(app: Sphinx) -> dict[str, bool]:
    app.connect("builder-inited", _write_data)
    app.connect("html-page-context", _add_files)
    return {"parallel_read_safe": True}
