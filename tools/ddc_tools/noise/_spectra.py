"""From the analyser's averages to one spectrum of phase or amplitude, with its lines apart."""

from typing import Literal, NamedTuple

import numpy as np

from ddc_tools._measurement.arrays import Complex, Real
from ddc_tools.noise._analyser import Analyser, amplitude_row, phase_row
from ddc_tools.noise._density import BEYOND_DOUBT, Kind, NoiseDensity, SpectralLine
from ddc_tools.noise._lines import find_lines, line_powers, without_lines
from ddc_tools.noise._welch import WelchEstimator

SecondChannel = Literal["reference", "cross"] | None
"""What the second channel is for, by the name of its argument. None if there is only one."""

# Bins are worked on up to this many times the highest offset, so that a line near the end has a
# flank. Not far beyond that, the design's response may have a zero.
_OVERSHOOT = 1.12
_SAME_LINE_BINS = 2  # Lines that two estimators see this near each other are one line.
_FAINTEST_LINE = 1e-16  # A line below -160 dBc is rounding error.

# A spectrum is steep if its mean in the lowest bins is this many times that in the higher ones.
_STEEP = 4
_LOWEST_BINS = slice(3, 7)
_HIGHER_BINS = slice(10, 24)


class _Separated(NamedTuple):
    """One estimator's spectrum, with the fields of the same names in `NoiseDensity`.

    `is_steep` says that the density was prewhitened, and falls about as 1/f² within each bin.
    """

    density: Real
    scatter: Real
    lines: list[SpectralLine]
    is_steep: bool


def noise_density(
    kind: Kind,
    analyser: Analyser,
    second: SecondChannel,
    offsets: tuple[float, float],
    channel: int = 0,
) -> NoiseDensity:
    """Join the analyser's estimates, each over its own range, into one spectrum.

    Args:
        kind: Whether it is that of the phase or of the amplitude.
        analyser: One that has had all its samples.
        second: What its second channel is for.
        offsets: The lowest and the highest offset of the spectrum, in Hz.
        channel: The channel whose spectrum it is.
    """
    lowest, highest = offsets
    middles, upper_edges, resolutions, densities, scatters = [], [], [], [], []
    lines: list[SpectralLine] = []
    for estimator in reversed(analyser.estimators):  # From the lowest offsets up.
        low = max(estimator.low, lowest)
        high = min(estimator.high, highest)
        if low >= high:
            continue
        bin_width = estimator.bin_width
        f = estimator.f[estimator.f <= _OVERSHOOT * highest + bin_width]
        separated = _separate(kind, analyser, estimator, f, second, channel)
        lines += _new_lines(separated.lines, lines, estimator, high)

        # The bins that reach into this estimator's range are kept, and cut off at its ends.
        kept = (f + bin_width / 2 > low) & (f - bin_width / 2 < high)
        lower = np.maximum(f[kept] - bin_width / 2, low)
        upper = np.minimum(f[kept] + bin_width / 2, high)
        middle = (lower + upper) / 2
        middles.append(middle)
        upper_edges.append(upper)
        resolutions.append(np.full(len(upper), estimator.noise_bandwidth * bin_width))
        # The middle of a bin that was cut off has moved, along the slope of the noise.
        to_middle = (f[kept] / middle) ** 2 if separated.is_steep else 1
        densities.append(separated.density[kept] * to_middle)
        scatters.append(separated.scatter[kept])

    return NoiseDensity(
        f=np.concatenate(middles),
        edges=np.concatenate([[lowest], *upper_edges]),
        resolution=np.concatenate(resolutions),
        density=np.concatenate(densities),
        scatter=np.concatenate(scatters) if second == "cross" else None,
        lines=lines,
    )


def _new_lines(
    found: list[SpectralLine], known: list[SpectralLine], estimator: WelchEstimator, high: float
) -> list[SpectralLine]:
    """Of the lines that `estimator` has `found`, those in its range up to `high` and not `known`.

    A line where two estimators meet is seen by both, and must count once.
    """
    near = _SAME_LINE_BINS * estimator.bin_width
    at_the_border = [line.offset for line in known if line.offset > estimator.low - near]
    new = []
    for line in found:
        in_range = estimator.low <= line.offset <= high + near
        is_known = any(abs(line.offset - offset) <= near for offset in at_the_border)
        if in_range and not is_known:
            new.append(line)
    return new


def _separate(
    kind: Kind,
    analyser: Analyser,
    estimator: WelchEstimator,
    f: Real,
    second: SecondChannel,
    channel: int,
) -> _Separated:
    """One estimator's spectrum at its first offsets `f`, split into noise and lines."""
    # The spectrum is the cross-density of two signals, a and b, each a weighted sum of the
    # analyser's rows. They are one and the same signal unless a cross-spectrum is wanted.
    a = _row_weights(kind, analyser, channel, f)
    if second == "reference" and kind == "phase":
        a = a - _row_weights(kind, analyser, 1, f)
    b = _row_weights(kind, analyser, 1, f) if second == "cross" else a

    between_rows = estimator.densities()[:, :, : len(f)]
    measured = _cross_density(a, b, between_rows)
    density_a = _cross_density(a, a, between_rows)
    density_b = _cross_density(b, b, between_rows)
    averages = estimator.averages
    bin_width = estimator.bin_width

    # A line in either channel disturbs the cross-spectrum, whether or not they share it.
    peaks = find_lines(density_a + density_b, averages, estimator.noise_bandwidth)
    noise = without_lines(measured, peaks)

    scatter = np.zeros(len(f))
    least_power = np.full(len(f), _FAINTEST_LINE)
    if second == "cross":
        noise_a = without_lines(density_a, peaks)
        noise_b = without_lines(density_b, peaks)
        scatter = _cross_scatter(noise_a, noise_b, averages)
        # A line that only one channel has still leaves scatter, which must not pass for a line.
        scatter_with_lines = _cross_scatter(density_a, density_b, averages)
        least_power += BEYOND_DOUBT * estimator.noise_bandwidth * bin_width * scatter_with_lines

    lines = []
    for place, power in line_powers((measured - noise) * bin_width, peaks):
        if abs(power) > least_power[round(place)]:
            lines.append(SpectralLine(offset=place * bin_width, power=abs(power)))

    is_finest = estimator is analyser.estimators[-1]
    is_steep = is_finest and _is_steep(without_lines(density_a + density_b, peaks))
    if is_steep:
        prewhitened = estimator.prewhitened_densities(analyser.slowest_rows)[:, :, : len(f)]
        noise = without_lines(_cross_density(a, b, prewhitened), peaks)
    return _Separated(noise, scatter, lines, is_steep)


def _is_steep(density: Real) -> bool:
    """Whether a spectrum rises so fast towards the carrier that it should be prewhitened.

    A flat one should not be: it would then gain the bias that a steep one loses.
    """
    if len(density) <= _HIGHER_BINS.start:
        return False
    return bool(density[_LOWEST_BINS].mean() > _STEEP * density[_HIGHER_BINS].mean())


def _cross_density(a: Complex, b: Complex, between_rows: Complex) -> Real:
    """The real part of the cross-density of two weighted sums of rows.

    The weights `a` and `b` are indexed [row, bin], and the rows' cross-densities [row, row, bin].
    """
    return np.asarray(np.einsum("ik,ijk,jk->k", a, between_rows, b.conj()).real)


def _cross_scatter(density_a: Real, density_b: Real, averages: float) -> Real:
    """The rms of the real part of the averaged cross-spectrum of two unrelated signals."""
    return np.asarray(np.sqrt(density_a * density_b / (2 * averages)))


def _row_weights(kind: Kind, analyser: Analyser, channel: int, f: Real) -> Complex:
    """The weights, as [row, bin], that give a channel's phase or amplitude ahead of the filters.

    The filters act on a + iφ, where a is the relative amplitude. Where their gains at +f and -f are
    not conjugates, they turn some of each into the other. With U and L the inverse gains of the
    upper sideband and of the conjugated lower one, this turns it back::

        a = direct·a' - crossed·φ'       direct  = (U + L)/2
        φ = crossed·a' + direct·φ'       crossed = (U - L)/2i

    where a' and φ' are what the analyser saw.
    """
    # The sidebands lie round the tone, which need not be on the design's carrier.
    tone = analyser.frequency_offset(channel)
    gains = analyser.front_end.response(tone + np.concatenate([[0], f, -f]))  # One call is quicker.
    at_tone = gains[0]
    at_upper, at_lower = np.split(gains[1:], 2)
    with np.errstate(divide="ignore", invalid="ignore"):
        undo_upper = at_tone / at_upper
        undo_lower = np.conj(at_tone / at_lower)
    direct = (undo_upper + undo_lower) / 2
    crossed = (undo_upper - undo_lower) / 2j

    if kind == "phase":
        from_amplitude, from_phase = crossed, direct
    else:
        from_amplitude, from_phase = direct, -crossed
    weights = np.zeros((2 * analyser.channels, len(f)), dtype=complex)
    carrier = analyser.mean_amplitude(channel) or 1  # A dead channel is refused later.
    weights[amplitude_row(channel)] = from_amplitude / carrier
    weights[phase_row(channel)] = from_phase
    return weights
