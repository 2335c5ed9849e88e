"""The floating-point downconverter beside what a reader would otherwise use.

Every contender takes the same int16 samples and makes a new output array. The contenders for one
job take turns, and the best time of each counts.
"""

import itertools
import shutil
import subprocess
import time
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from llrflibs.rf_det_act import noniq_demod, twop_demod
from numpy.typing import NDArray
from scipy.signal import fftconvolve, lfilter, oaconvolve, upfirdn

from benchmarks.timing import Row, at_least, best_times
from ddc_core import ESS, LCLS2, Design, filters, simulate_adc

Samples = NDArray[np.int16]
Job = Callable[[Samples], Any]

COUNT = 33 * 14 * 20_000  # Whole periods of both presets, and an output too large for any cache.
FACILITY_RATES = {
    "LCLS-II": LCLS2.sampling.fs,
    "ESS": ESS.sampling.fs,
    "ALS-U": 114.674e6,
    "USPAS": 115e6,
    "PSI": 238e6,
}
TWO_SAMPLE = replace(LCLS2, dc=None)
FITS = [  # The window, the rejected harmonics and the decimation.
    (8, (), 1),
    (8, (0, 2, 3), 1),
    (64, (), 1),
    (64, (0, 2, 3), 1),
    (65_536, (), 1),
    (65_536, (0, 2, 3), 1),
    (8, (0, 2, 3), 8),
    (64, (0, 2, 3), 64),
]
LONGEST_DIRECT = 1024  # A recipe that sums a longer window directly would take many minutes.


def rates(x: Samples, jobs: list[Job], turns: int) -> list[float]:
    """Each job's best speed, in samples per second."""
    return [len(x) / best for best in best_times([partial(job, x) for job in jobs], turns)]


def mixer(design: Design) -> NDArray[np.complex128]:
    return 2 * design.sampling.carrier(-np.arange(design.sampling.n))


def scipy_recipes(design: Design) -> list[Job]:
    """A table mixer, then `lfilter`; for an FIR chain that decimates, also `upfirdn`."""
    table, step = mixer(design), design.decimate
    late = design.lowpass if design.order == "decimate-first" else None
    h = (replace(design, lowpass=None) if late else design).filter
    b, a = np.real_if_close(h.b), np.real_if_close(h.a)

    def finish(y: NDArray[Any]) -> Any:
        if late is None:
            return y
        slow = filters.lowpass(late, design.output_rate)
        return lfilter(slow.b.real, slow.a.real, y)

    def mix(x: Samples) -> NDArray[Any]:
        return (x.reshape(-1, len(table)) * table).ravel()

    def plain(x: Samples) -> Any:
        return finish(lfilter(b, a, mix(x))[step - 1 :: step])

    def polyphase(x: Samples) -> Any:
        return finish(upfirdn(np.r_[0, b], mix(x), down=step)[1 : 1 + len(x) // step])

    return [plain, polyphase] if len(a) == 1 and step > 1 else [plain]


def numpy_recipes(design: Design) -> list[Job]:
    """`x.reshape(-1, N) @ table`, with a complex table and with a real one of two columns."""
    table = mixer(design) / design.sampling.n
    columns = table.view(float).reshape(-1, 2)
    return [
        lambda x: x.reshape(-1, len(table)) @ table,
        lambda x: (x.reshape(-1, len(table)) @ columns).view(complex).ravel(),
    ]


def fit_recipes(design: Design) -> dict[str, Job]:
    """Each of SciPy's ways to run an FIR filter, in each of three places, by name."""
    b, step = design.filter.b, design.decimate
    table = mixer(design)
    rotated = b * design.sampling.carrier(np.arange(len(b)))
    kept = slice(step - 1, None, step)
    kept_table = 2 * design.sampling.carrier(-np.arange(len(table) * step)[kept])

    def through(convolve: Callable[[Any, Any], Any]) -> Callable[[Any, Any], Any]:
        return lambda taps, x: convolve(x, taps)[: len(x)][kept]

    def polyphase(taps: Any, x: Any) -> Any:
        return upfirdn(np.r_[0, taps], x, down=step)[1 : 1 + len(x) // step]

    ways = {"oaconvolve": through(oaconvolve), "fftconvolve": through(fftconvolve)}
    if len(b) <= LONGEST_DIRECT:
        ways["lfilter"] = lambda taps, x: lfilter(taps, 1, x)[kept]
        ways["convolve"] = through(np.convolve)
        ways["upfirdn"] = polyphase

    def mix_output(y: NDArray[Any]) -> Any:
        periods = y.reshape(-1, len(kept_table))
        periods *= kept_table
        return periods.ravel()

    def mixer_first(way: Any, x: Samples) -> Any:
        return way(b, (x.reshape(-1, len(table)) * table).ravel())

    def complex_taps(way: Any, x: Samples) -> Any:
        return mix_output(way(rotated, x.astype(float)))

    def real_taps(way: Any, x: Samples) -> Any:
        samples = x.astype(float)
        y = np.empty(len(x) // step, dtype=complex)
        y.real = way(rotated.real, samples)
        y.imag = way(rotated.imag, samples)
        return mix_output(y)

    places = {"mixer first": mixer_first, "complex taps": complex_taps, "real taps": real_taps}
    return {
        f"{way_name}, {place_name}": partial(place, way)
        for way_name, way in ways.items()
        for place_name, place in places.items()
    }


def fit_rows(x: Samples) -> list[Row]:
    """The least-squares filter beside the fastest of `fit_recipes`, in processor time."""
    whole_periods = 33 * 64  # At every decimation.
    x = x[: 2000 * whole_periods]
    head = x[: 80 * whole_periods]
    rows = []
    for window, reject, decimate in FITS:
        design = Design(
            LCLS2.sampling, "least-squares", window=window, reject=reject, decimate=decimate
        )
        recipes = fit_recipes(design)
        for recipe in recipes.values():
            np.testing.assert_allclose(recipe(head), design.downconvert(head), atol=1e-5)
        jobs = [partial(job, x) for job in (design.downconvert, *recipes.values())]
        ours, *others = best_times(jobs, 3, time.process_time)
        theirs, name = min(zip(others, recipes, strict=True))
        rows.append(
            {
                "Window": f"{window:,}",
                "Rejects": ", ".join(map(str, reject)) or "–",
                "Decimation": str(decimate),
                "Fastest recipe": name,
                "ddc_core (MS/s)": f"{len(x) / ours / 1e6:.0f}",
                "Ratio": f"{theirs / ours:.1f}",
                "Target": at_least(theirs / ours, 1),
            }
        )
    return rows


def race(design: Design, recipes: list[Job], x: Samples, turns: int) -> tuple[float, float]:
    """Our speed and that of the fastest recipe, once all are seen to give the same envelope."""
    head = x[: 33 * 14 * 10]
    for recipe in recipes:
        np.testing.assert_allclose(recipe(head), design.downconvert(head), atol=1e-5)
    ours, *theirs = rates(x, [design.downconvert, *recipes], turns)
    return ours, max(theirs)


def variants(method: str, dc: str | None) -> Iterator[Design]:
    """The chain with and without a low-pass and decimation by N, in both orders."""
    base = Design((ESS if method == "moving-average" else LCLS2).sampling, method, dc=dc)
    for lowpass, decimate in itertools.product((None, 100e3), (1, base.sampling.n)):
        yield replace(base, lowpass=lowpass, decimate=decimate)
    yield replace(base, lowpass=100e3, decimate=base.sampling.n, order="decimate-first")


def gnuradio(design: Design, x: Samples) -> float | None:
    """GNU Radio's speed on the job, from whichever Python on this machine has it."""
    script = Path(__file__).with_name("gnuradio_job.py")
    taps = replace(design, lowpass=None).filter.b
    a = -filters.lowpass(design.lowpass, design.sampling.fs).a[1].real if design.lowpass else 0
    settings = [design.sampling.m / design.sampling.n, design.decimate, a, *taps]
    for python in filter(shutil.which, ("python3", "/usr/bin/python3")):
        if subprocess.run([python, "-c", "import gnuradio.filter"], capture_output=True).returncode:
            continue
        return float(
            subprocess.check_output([python, script, *map(str, settings)], input=x.tobytes())
        )
    return None


def measure() -> dict[str, list[Row]]:
    """The tables of the performance page, by name."""
    x = np.asarray(simulate_adc(LCLS2.sampling, COUNT, 20000, noise=4, bits=16), dtype=np.int16)

    def row(job: str, ours: float, theirs: float, target: float) -> Row:
        return {
            "Job": job,
            "ddc_core (MS/s)": f"{ours / 1e6:.0f}",
            "Recipe (MS/s)": f"{theirs / 1e6:.0f}",
            "Ratio": f"{ours / theirs:.1f}",
            "Target": at_least(ours / theirs, target),
        }

    two_sample = race(TWO_SAMPLE, scipy_recipes(TWO_SAMPLE), x, 9)
    ess = race(ESS, numpy_recipes(ESS), x, 9)
    targets = [row("Two-sample + low-pass, 7/33", *two_sample, 6), row("ESS", *ess, 2)]
    for method in ("two-sample", "moving-average", "notch"):
        results = [
            (design, *race(design, scipy_recipes(design), x, 3))
            for dc in (None, "highpass", "fir")
            for design in variants(method, dc)
        ]
        design, ours, theirs = min(results, key=lambda result: result[1] / result[2])
        targets.append(row(f"Worst of {len(results)} {method} chains: {design}", ours, theirs, 4))

    few = x[:50_000].astype(float)
    beside = {
        "ddc_core": [two_sample[0], ess[0]],
        "Only converting the input to complex128": rates(x, [lambda x: x.astype(complex)], 9) * 2,
        "GNU Radio": [gnuradio(TWO_SAMPLE, x), gnuradio(ESS, x)],
        "llrflibs": rates(
            few, [lambda x: twop_demod(x, 7, 33), lambda x: noniq_demod(x, 14, 3)], 3
        ),
    }
    jobs = ("Two-sample + low-pass", "ESS")
    peers = [
        {"MS/s": name}
        | {
            job: f"{speed / 1e6:,.{0 if speed > 1e7 else 1}f}" if speed else "not installed"
            for job, speed in zip(jobs, speeds, strict=True)
        }
        for name, speeds in beside.items()
    ]

    presets = {"LCLS-II chain": rates(x, [LCLS2.downconvert], 9)[0], "ESS chain": ess[0]}
    facilities = [
        {"Facility": name, "ADC (MS/s)": f"{fs / 1e6:.1f}"}
        | {chain: f"{speed / fs:.1f}×" for chain, speed in presets.items()}
        for name, fs in FACILITY_RATES.items()
    ]
    fits = fit_rows(x)
    return {"stream": targets, "peers": peers, "facilities": facilities, "least_squares": fits}
