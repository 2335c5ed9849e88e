"""The picture of a downconverted capture: amplitude, phase and spectrum."""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ddc_core.internal import checks
from ddc_core.internal.arguments import argument
from ddc_core.internal.units import frequency_unit
from ddc_core.signals import db
from ddc_tools._measurement.arrays import Real, ceil_divide
from ddc_tools._measurement.reports import plot_title
from ddc_tools._measurement.tones import aliased_frequency
from ddc_tools.demod._binned import wrapped
from ddc_tools.demod._harmonics import CARRIER
from ddc_tools.demod._summary import LISTED_HARMONICS, Summary

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_MOST_POINTS = 1024
_MARKERS_BELOW = 50  # Fewer points than this are each marked.
_SLOW_CARRIER = 0.03  # Of the spectrum's width. Below this, the frequency axis is logarithmic.
_SPAN_SHADE = "#eeeeee"
_BAND_OPACITY = 0.35
_INK = "#222222"  # Nearly black, since each of the book's colours stands for a filter.
_TIME_UNITS = [(1.0, "s"), (1e-3, "ms"), (1e-6, "µs")]  # A shorter capture is drawn in ns.

# Where the amplitude is this many times below the span's mean,
_HIDES_PHASE = 50  # the phase of a pulsed signal is that of the noise, and is not drawn;
_FAINT = 10  # the phase does not set the scale.


class _Ribbon(NamedTuple):
    """A quantity to draw: its mean, its least and its greatest in each of the envelope's bins."""

    mean: Real
    low: Real
    high: Real


def plot_summary(summary: Summary) -> "Figure":
    """Draw the envelope's amplitude and phase, with the summary's span shaded, and the spectrum.

    Where several samples share a point, a band shows their least and greatest, so that no glitch
    is lost. The spectrum is that of the ADC's samples in the span, less their offset. For a slow
    carrier, its frequency axis is logarithmic.

    Returns:
        The matplotlib `Figure`.
    """
    from matplotlib import rc_context
    from matplotlib.figure import Figure

    from ddc_core.plots import STYLE

    checks.instance(argument("summary"), summary, Summary)
    with rc_context(STYLE):
        figure = Figure(figsize=(6.4, 7.2))
        top, middle, bottom = figure.subplots(3)
        middle.sharex(top)
        _draw_envelope(summary, top, middle)
        _explain_shading(middle)
        _draw_spectrum(summary, bottom)
        top.set_title(plot_title(summary.path, summary.channel), parse_math=False)
        figure.align_ylabels()
    return figure


def _draw_envelope(summary: Summary, amplitude_ax: "Axes", phase_ax: "Axes") -> None:
    """Draw the amplitude and the phase against time."""
    edges = summary._envelope.edges
    decimate = summary.design.decimate
    samples_per_unit, time_label = _time_axis(summary)
    first_output = edges[:-1]
    last_output = edges[1:] - 1
    middle_output = (first_output + last_output) / 2
    # Output j belongs to the ADC's sample (j + 1)·D - 1.
    t = ((middle_output + 1) * decimate - 1) / samples_per_unit

    statistics = summary._envelope.amplitude
    amplitude = _Ribbon(statistics.mean, statistics.low, statistics.high)
    phase = _phase_in_degrees(summary)
    _draw_ribbon(amplitude_ax, t, amplitude, "amplitude")
    _draw_ribbon(phase_ax, t, phase, "phase")

    # Neither the start-up nor the phase of a faint signal may set the scale.
    start, stop = summary.span
    settled = first_output >= min(summary.startup, start) // decimate
    strong = amplitude.mean >= summary.amplitude / _FAINT
    if not summary.pulsed:
        _fit_limits(amplitude_ax, amplitude, settled)
    _fit_limits(phase_ax, phase, settled & strong)

    for ax in amplitude_ax, phase_ax:
        ax.axvspan(start / samples_per_unit, stop / samples_per_unit, color=_SPAN_SHADE, zorder=0)
    amplitude_ax.set(ylabel="Amplitude", xlim=(0, summary.samples / samples_per_unit))
    amplitude_ax.tick_params(labelbottom=False)
    phase_label = "Phase difference (°)" if summary.reference else "Phase (°)"
    phase_ax.set(xlabel=time_label, ylabel=phase_label)


def _explain_shading(ax: "Axes") -> None:
    """Put a key to the envelope's line and its two shades above `ax`."""
    from matplotlib.lines import Line2D
    from matplotlib.patches import Patch

    keys = [
        Line2D([], [], color=_INK, linewidth=1.2, label="mean"),
        Patch(facecolor=_INK, alpha=_BAND_OPACITY, label="least to greatest"),
        Patch(facecolor=_SPAN_SHADE, label="span of the summary"),
    ]
    ax.legend(handles=keys, loc="lower center", bbox_to_anchor=(0.5, 1), ncols=3, frameon=False)


def _time_axis(summary: Summary) -> tuple[float, str]:
    """How many ADC samples make one unit of the time axis, and the axis's label."""
    if summary.fs is None:
        return 1.0, "Sample"
    duration = summary.samples / summary.fs
    for seconds, symbol in _TIME_UNITS:
        if duration >= 2 * seconds:
            return seconds * summary.fs, f"Time ({symbol})"
    return 1e-9 * summary.fs, "Time (ns)"


def _phase_in_degrees(summary: Summary) -> _Ribbon:
    """The phase within ±180° of its mean, so that a signal near ±180° stays in one piece."""
    phase = summary._envelope.phase
    centre = np.radians(summary.phase_deg)
    whole_turns = centre + wrapped(phase.mean - centre) - phase.mean
    if summary.pulsed:
        between_pulses = summary._envelope.amplitude.mean < summary.amplitude / _HIDES_PHASE
        whole_turns[between_pulses] = np.nan  # Matplotlib leaves a gap.
    return _Ribbon(
        mean=np.degrees(phase.mean + whole_turns),
        low=np.degrees(phase.low + whole_turns),
        high=np.degrees(phase.high + whole_turns),
    )


def _group_starts(count: int) -> NDArray[np.int_]:
    """Where each group starts, when `count` values are merged into few enough points to draw."""
    return np.arange(0, count, ceil_divide(count, _MOST_POINTS))


def _draw_ribbon(ax: "Axes", t: Real, ribbon: _Ribbon, label: str) -> None:
    """Draw the mean as a line, on a band from the least to the greatest."""
    starts = _group_starts(len(t))
    sizes = np.diff(starts, append=len(t))
    t = np.add.reduceat(t, starts) / sizes
    mean = np.add.reduceat(ribbon.mean, starts) / sizes
    low = np.minimum.reduceat(ribbon.low, starts)
    high = np.maximum.reduceat(ribbon.high, starts)
    marker = "." if len(t) < _MARKERS_BELOW else ""
    ax.fill_between(t, low, high, color=_INK, alpha=_BAND_OPACITY, linewidth=0)
    ax.plot(t, mean, color=_INK, linewidth=1.2, label=label, marker=marker)


def _fit_limits(ax: "Axes", ribbon: _Ribbon, counted: NDArray[np.bool_]) -> None:
    """Scale the vertical axis to the `counted` bins, but never so finely that rounding shows."""
    if not counted.any():
        return
    low = ribbon.low[counted]
    high = ribbon.high[counted]
    margin = max(0.15 * (high.max() - low.min()), 1e-5 * abs(high).max(), 1e-12)
    ax.set_ylim(low.min() - margin, high.max() + margin)


def _draw_spectrum(summary: Summary, ax: "Axes") -> None:
    """Draw the spectrum of the ADC's samples, and mark the carrier and the strongest harmonics."""
    from ddc_core.plots import mark_frequencies

    spectrum = summary._spectrum
    sampling = summary.design.sampling
    unit, unit_name = frequency_unit(sampling.fs)
    fs_in_units = sampling.fs / unit
    highest = spectrum.f[-1] or 0.5  # A slow carrier's spectrum ends below half the rate.
    lowest = 0.0
    starts = _group_starts(len(spectrum.f))
    carrier = aliased_frequency(sampling, CARRIER)
    if carrier < _SLOW_CARRIER * highest and len(spectrum.f) > 2:
        ax.set_xscale("log")
        lowest = min(spectrum.f[1], carrier / 2)
        starts = np.unique(np.geomspace(1, len(spectrum.f) - 1, _MOST_POINTS).astype(int))
    peaks = np.maximum.reduceat(spectrum.amplitude, starts)
    level = db(peaks / (peaks.max() or 1), floor=-160)
    ax.plot(spectrum.f[starts] * fs_in_units, level, color=_INK, linewidth=1, label="spectrum")
    ax.set(
        xlim=(lowest * fs_in_units, highest * fs_in_units),
        xlabel=f"Frequency at the ADC ({unit_name})",
        ylabel="Level (dB)",
    )

    marks = [("$f_c$", carrier * fs_in_units)]
    for harmonic in summary.harmonics[:LISTED_HARMONICS]:
        place = aliased_frequency(sampling, harmonic.number) * fs_in_units
        marks.append((f"${harmonic.number}f_c$", place))
    mark_frequencies(ax, marks)
    for names in ax.child_axes:  # They would inherit a logarithmic axis's minor ticks.
        names.tick_params(which="minor", top=False, labeltop=False)
