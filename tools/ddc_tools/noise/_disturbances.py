"""Finding the steps and bursts in a record, from its roughness at each of the analyser's rates.

A disturbance is a run of blocks that are rougher than chance allows, and rougher than what recurs
all through the record: the edges of a square modulation belong to the signal. The highest rate
places a disturbance best. The lower rates have less noise, and so find the smaller steps.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray
from scipy import ndimage, special

from ddc_tools._measurement.arrays import Real, runs_of_true
from ddc_tools.noise._watch import AMPLITUDE, PHASE, RoughnessWatch

# A single sample is a disturbance only if its roughness exceeds all three of these limits.
BEYOND_CHANCE = 8  # Standard deviations of the noise.
OVER_RECURRING = 2  # Times the greatest roughness that recurs all through the record.
LEAST_ROUGHNESS = 1e-7  # Of the carrier. Less may be rounding error.

_PARTS = 8  # The record is cut into so many equal parts. What happens in every one of them recurs.
_POWER_OVER_RECURRING = 3.5  # As `OVER_RECURRING`, for the mean power of some blocks.
_POWER_FALSE_ALARM = 1e-10  # For each block.
_DEGREES_OF_FREEDOM = 0.3  # Per sample, since neighbouring second differences are correlated.
_QUIET_QUANTILE = 0.25  # The usual power is judged from this, so a burst may fill most blocks.
_MEDIAN_SIZES = (1, 15, 127)  # Blocks. A median over many finds a long and faint burst.

_STEP_WINDOWS = (4, 16)  # Samples of the lowest rate, whose mean is taken on each side of a step.
_FEWEST_WINDOWS = 16  # In the record, to judge the noise of those means by.
_DEVIATION_OVER_MEDIAN = 1.483  # Of Gaussian noise: its rms over its median magnitude.


class Disturbance(NamedTuple):
    """A step or a burst. Its sample numbers are those of the capture.

    Attributes:
        start: The first sample of the blocks that hold it.
        stop: The sample after their last.
        peak: The sample at which it is roughest.
        blur: By how many samples `start` and `stop` may lie too far out.
        height: The roughness at `peak`, in the unit of the samples.
        what: "phase", "amplitude" or "signal", which stands for both.
    """

    start: int
    stop: int
    peak: int
    blur: int
    height: float
    what: str

    @property
    def is_brief(self) -> bool:
        """Whether it may have lasted no time at all."""
        return self.stop - self.start <= 2 * self.blur


class Findings(NamedTuple):
    """The `disturbances`, and all the samples `to_avoid` for their sake, as (start, stop)."""

    disturbances: list[Disturbance]
    to_avoid: list[tuple[int, int]]


def find_disturbances(
    watches: Sequence[RoughnessWatch],
    trace: tuple[Real, Real],
    first_sample: int,
    *,
    even_recurring: bool,
) -> Findings:
    """The disturbances of one envelope, each as the highest rate that sees it has placed it.

    Args:
        watches: Those of the envelope, from the highest rate to the lowest.
        trace: Its amplitude and its phase at the lowest rate.
        first_sample: The number in the capture of the first sample that the analyser had.
        even_recurring: Count sharp disturbances even if they recur all through the record.
    """
    carrier = float(trace[AMPLITUDE].mean())
    # Each search gives a list of disturbances. Those that place them best come first.
    searches = [_at_one_rate(watch, first_sample, carrier, even_recurring) for watch in watches]
    for window in _STEP_WINDOWS:
        searches.append(_faint_steps(trace, watches[-1], first_sample, window))

    disturbances: list[Disturbance] = []
    to_avoid = []
    for search in searches:
        known = np.reshape([(each.start, each.stop) for each in disturbances], (-1, 2))
        for found in search:
            begins_early_enough = known[:, 0] < found.stop + found.blur
            ends_late_enough = known[:, 1] > found.start - found.blur
            is_known = np.any(begins_early_enough & ends_late_enough)
            if not is_known:
                disturbances.append(found)
                to_avoid.append((found.start, found.stop))
            elif not found.is_brief:  # A slow tail, which the higher rates did not see.
                to_avoid.append((found.start + found.blur, found.stop - found.blur))
    return Findings(disturbances, to_avoid)


def sharpest_phase_change(watch: RoughnessWatch, first_sample: int) -> int | None:
    """The sample at which the phase is roughest, or None if chance can explain that roughness."""
    block = watch.peaks[PHASE].argmax()
    if watch.peaks[PHASE, block] <= _peak_by_chance(watch.powers[PHASE], watch.width):
        return None
    return first_sample + watch.sample_of(watch.places[PHASE, block])


def recurring_height(watch: RoughnessWatch) -> float:
    """The roughness of the sharp edges that recur all through the record, or 0 if none do."""
    if watch.peaks.shape[1] < _PARTS:
        return 0.0
    squares = [0.0]
    for peaks, powers in zip(watch.peaks, watch.powers, strict=True):
        if _recurring(peaks) > _peak_by_chance(powers, watch.width):
            squares.append(_recurring(peaks))
    return float(np.sqrt(max(squares)))


def _faint_steps(
    trace: tuple[Real, Real], watch: RoughnessWatch, first_sample: int, window: int
) -> list[Disturbance]:
    """The steps between the means of `window` samples of a `trace`, which `watch` has had.

    A step that is lost in the roughness at every rate can still raise the lowest offsets by 20 dB.
    """
    amplitude, phase = trace
    if len(phase) < _FEWEST_WINDOWS * window:
        return []
    carrier = amplitude.mean()
    # The ADC's noise moves the phase most where the amplitude is least.
    least_amplitudes = sliding_window_view(amplitude, 2 * window).min(axis=1)
    steps = []
    for what, values, weight in ("phase", phase, least_amplitudes), ("amplitude", amplitude, 1):
        means = np.convolve(values, np.ones(window) / window, "valid")
        changes = means[window:] - means[:-window]
        heights = weight * abs(changes - np.median(changes))  # The median is the steady slope.
        limit = max(
            BEYOND_CHANCE * _DEVIATION_OVER_MEDIAN * np.median(heights),
            OVER_RECURRING * _recurring(heights),
            LEAST_ROUGHNESS * carrier,
        )
        # The first change lies between the trace's samples `window` - 1 and `window`.
        origin = first_sample + watch.reach + (2 * window - 1) * watch.step // 2
        for first, stop in runs_of_true(heights > limit).tolist():
            highest = first + int(heights[first:stop].argmax())
            steps.append(
                Disturbance(
                    start=origin + (first - 1) * watch.step,
                    stop=origin + stop * watch.step,
                    peak=origin + highest * watch.step,
                    blur=(window + _STEP_WINDOWS[0]) * watch.step,
                    height=float(heights[highest]),
                    what=what,
                )
            )
    return steps


def _at_one_rate(
    watch: RoughnessWatch, first_sample: int, carrier: float, even_recurring: bool
) -> list[Disturbance]:
    """The disturbances that one `watch` shows. The arguments are those of `find_disturbances`."""
    if watch.peaks.shape[1] < _PARTS:
        return []
    is_rough = np.array([_rough_blocks(watch, row, even_recurring) for row in (AMPLITUDE, PHASE)])
    is_rough &= watch.peaks > (LEAST_ROUGHNESS * carrier) ** 2

    disturbances = []
    for first, stop in runs_of_true(is_rough[AMPLITUDE] | is_rough[PHASE]):
        peaks = (watch.peaks * is_rough)[:, first:stop]
        row, block = np.unravel_index(peaks.argmax(), peaks.shape)
        in_amplitude = is_rough[AMPLITUDE, first:stop].any()
        in_phase = is_rough[PHASE, first:stop].any()
        what = "phase" if in_phase else "amplitude"
        start_sample, stop_sample = watch.samples_of(first, stop)
        disturbances.append(
            Disturbance(
                start=first_sample + start_sample,
                stop=first_sample + stop_sample,
                peak=first_sample + watch.sample_of(watch.places[row, first + block]),
                blur=watch.reach + (watch.width + 1) * watch.step,
                height=float(np.sqrt(peaks.max())),
                what="signal" if in_amplitude and in_phase else what,
            )
        )
    return disturbances


def _rough_blocks(watch: RoughnessWatch, row: int, even_recurring: bool) -> NDArray[np.bool_]:
    """Which blocks of one `row` have too high a peak, or too much power."""
    peaks = watch.peaks[row]
    powers = watch.powers[row]
    peak_limit = _peak_by_chance(powers, watch.width)
    if not even_recurring:
        peak_limit = max(peak_limit, OVER_RECURRING**2 * _recurring(peaks))
    is_rough = peaks > peak_limit

    for size in _MEDIAN_SIZES:
        if len(powers) < _PARTS * size:
            break
        smooth = ndimage.median_filter(powers, size, mode="reflect")
        # A median is about as steady as the mean of half as many values.
        shape = _gamma_shape(watch.width * max(size / 2, 1))
        scale = np.quantile(smooth, _QUIET_QUANTILE) / special.gammaincinv(shape, _QUIET_QUANTILE)
        by_chance = scale * special.gammainccinv(shape, _POWER_FALSE_ALARM)
        # Where edges recur in every other block, a median leaps about, and a mean does not.
        average = ndimage.uniform_filter1d(powers, size, mode="reflect")
        is_unusual = average > _POWER_OVER_RECURRING * _recurring(average)
        is_rough |= (smooth > by_chance) & is_unusual
    return np.asarray(is_rough)


def _peak_by_chance(powers: Real, width: int) -> float:
    """The greatest square that noise can have, given its `powers` in blocks of `width` samples."""
    shape = _gamma_shape(width)
    # A burst would raise the powers' mean, so their median is taken, and scaled to a mean.
    variance = np.median(powers) * shape / special.gammaincinv(shape, 0.5)
    return float(BEYOND_CHANCE**2 * variance)


def _gamma_shape(samples: float) -> float:
    """The shape of the gamma distribution that the power of so many samples of noise follows."""
    return _DEGREES_OF_FREEDOM * samples / 2


def _recurring(values: Real) -> float:
    """The level that the `values` reach in every part of the record."""
    return float(min(part.max() for part in np.array_split(values, _PARTS)))
