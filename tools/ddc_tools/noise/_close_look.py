"""A look at a few of the ADC's own samples, where the envelope is too blurred to tell enough.

The analyser's filters give next to no weight to a record's first and last samples, and spread a
step over hundreds. Linear prediction does neither: it learns the carrier, the offset and any other
tones from samples nearby, and so shows the very samples that do not follow from their neighbours.
"""

import math

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from ddc_core import Sampling
from ddc_tools._measurement.arrays import Real
from ddc_tools.captures import Capture
from ddc_tools.noise._band import folding_offset
from ddc_tools.noise._disturbances import (
    BEYOND_CHANCE,
    LEAST_ROUGHNESS,
    OVER_RECURRING,
    Disturbance,
)

_MOST_EXAMINED = 2**16  # Samples at one place, which bounds the time and the memory.
_EQUATIONS = 2048  # The predictor is fitted to about this many samples,
_FEWEST_EQUATIONS = 128  # and to no fewer than this.
_HIGHEST_ORDER = 32  # A sample is predicted from at most so many earlier ones.
_EQUATIONS_PER_TAP = 16
_UNEVEN_SPACING = 1.1  # The exponent that spaces the chosen equations unevenly.
_LEAST_COUNTS = (
    2  # Samples in whole counts may miss their prediction by so many, even with no noise.
)

# To find a lost sample, the carrier's phase is measured in Kaiser windows on both sides of it.
_WINDOW_BETA = 10
_WINDOW_PERIODS = 8  # Of the nearest line that a phase's window must reject.
_SLIP_TOLERANCE = np.radians(4)  # Between the phase's step and the carrier's advance in one sample.
_SLIP_TOLERANCE_OF_STEP = 0.25  # For a carrier that advances very little in one sample.


def disturbed_ends(capture: Capture, span: tuple[int, int], length: int) -> list[Disturbance]:
    """Any disturbance in the first and in the last `length` samples of the `span`."""
    start, stop = span
    length = min(length, (stop - start) // 4, _MOST_EXAMINED)
    size = min(length + _training_length(length), stop - start - length)
    # The first samples have none before them, so they are predicted from those that follow.
    backwards = capture.read(start, start + size)[::-1]
    forwards = capture.read(stop - size, stop)
    ends = [
        (backwards, np.arange(start, start + length)[::-1]),
        (forwards, np.arange(stop - length, stop)),
    ]

    disturbances = []
    for samples, numbers in ends:
        errors = _outlying_errors(samples, length)
        outliers = numbers[errors > 0]
        if len(outliers):
            disturbances.append(
                Disturbance(
                    start=int(outliers.min()),
                    stop=int(outliers.max()) + 1,
                    peak=int(outliers[0]),  # The later ones may only be predicted from this one.
                    blur=_HIGHEST_ORDER,
                    height=float(errors.max()),
                    what="signal",
                )
            )
    return disturbances


def onset_near(capture: Capture, sample: int, reach: int) -> int:
    """The first sample within `reach` of `sample` that misses its prediction, or else `sample`."""
    reach = min(reach, _MOST_EXAMINED // 2)
    start = max(sample - reach, 0)
    stop = min(sample + reach, len(capture))
    samples = capture.read(max(start - _training_length(stop - start), 0), stop)
    outliers = np.flatnonzero(_outlying_errors(samples, stop - start))
    return start + int(outliers[0]) if len(outliers) else sample


def _training_length(length: int) -> int:
    """To how many samples the predictor is fitted, in order to judge the next `length`."""
    return max(2 * length, _EQUATIONS)


def _outlying_errors(samples: NDArray[np.generic], length: int) -> Real:
    """How far each of the last `length` samples lies from its prediction, or 0 if that is usual.

    The samples before those train the predictor, and show how large its errors usually are.
    """
    training = len(samples) - length
    if training < _FEWEST_EQUATIONS:
        return np.zeros(length)
    x = samples.astype(float)
    x -= x[:training].mean()
    order = min(training // _EQUATIONS_PER_TAP, _HIGHEST_ORDER)
    equations = sliding_window_view(x[:training], order + 1)
    if len(equations) > _EQUATIONS:
        # A regular stride could meet the carrier at the same phase each time.
        spread = np.linspace(0, 1, _EQUATIONS) ** _UNEVEN_SPACING
        equations = equations[(spread * (len(equations) - 1)).astype(int)]
    weights = np.linalg.lstsq(equations[:, :-1], equations[:, -1], rcond=None)[0]

    errors = abs(np.correlate(x, np.append(-weights, 1), "valid"))
    usual = errors[:-length]
    # Whole counts with next to no noise can rest for long, and then differ by one.
    is_whole = np.array_equal(samples, np.round(samples.astype(float)))
    limit = max(
        BEYOND_CHANCE * np.sqrt(np.mean(usual**2)),
        OVER_RECURRING * usual.max(),
        LEAST_ROUGHNESS * abs(x[:training]).max(),
        _LEAST_COUNTS if is_whole else 0,
    )
    judged = errors[-length:]
    return np.where(judged > limit, judged, 0)


def slip_at(capture: Capture, sampling: Sampling, sample: int, blur: int) -> str | None:
    """What a step of the phase within `blur` samples of `sample` says of the capture.

    Returns:
        "lost" if the phase gains the carrier's advance in one sample, and "repeated" if it loses
        that much. None for any other step, or if there is no room to measure the step.
    """
    size = math.ceil(_WINDOW_PERIODS * sampling.fs / folding_offset(sampling))
    reach = blur + 2 * size
    if size > _MOST_EXAMINED or not reach <= sample <= len(capture) - reach:
        return None

    def phasor(start: int) -> complex:
        oscillator = sampling.carrier(-np.arange(start, start + size))
        window = np.kaiser(size, _WINDOW_BETA)
        return complex(np.sum(capture.read(start, start + size) * window * oscillator))

    earlier, before = phasor(sample - reach), phasor(sample - blur - size)
    after, later = phasor(sample + blur), phasor(sample + blur + size)
    # The phase may be turning anyway. Two windows on each side show by how much.
    turn_per_window = np.angle(before * earlier.conjugate() * later * after.conjugate()) / 2
    windows_apart = 1 + 2 * blur / size
    step = after * before.conjugate() * np.exp(-1j * turn_per_window * windows_apart)

    one_sample = complex(sampling.carrier(1))
    tolerance = min(_SLIP_TOLERANCE, _SLIP_TOLERANCE_OF_STEP * abs(np.angle(one_sample)))
    for name, expected in ("lost", one_sample), ("repeated", one_sample.conjugate()):
        if abs(np.angle(step * expected.conjugate())) < tolerance:
            return name
    return None
