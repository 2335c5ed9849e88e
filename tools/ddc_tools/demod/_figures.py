"""The summary's amplitude and phase: the envelope's means, unless the samples show them wrong.

Whatever gets through the filter beside the carrier raises the mean of |y|. A filter that has not
settled, or that is narrow for a mistuned carrier, lowers it. A sine fit has neither fault.
"""

import cmath
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from ddc_core.design import Design
from ddc_tools._measurement.tones import STANDS_OUT
from ddc_tools.captures import Capture
from ddc_tools.demod._binned import BinnedEnvelope
from ddc_tools.demod._pulse import flat_top
from ddc_tools.demod._sine_fit import SineFit, fit_sine
from ddc_tools.demod._steadiness import Motion, has_burst, quick_motion, slow_motion
from ddc_tools.demod._sums import ToneSums

ENVELOPE_MEAN = "envelope mean"
SINE_FIT = "sine fit"
SMOOTHED_MEAN = "smoothed mean"

# A steady tone's envelope is taken at its word if its means are this near to the sine fit.
_SAME_AMPLITUDE = 0.002
_SAME_PHASE = math.radians(0.1)
_SLACK_FOR_A_PULSE = 3  # Times both, since no flat top is quite flat.
# Any other envelope is, unless noise and spurs add this much to the rms of its amplitude,
_ROUGH = 0.05
_READS_HIGH = 1.01  # and its mean is this many times the smoothed one.


@dataclass(frozen=True, kw_only=True)
class Figures:
    """The carrier's amplitude and phase, and what they rest on.

    Attributes:
        amplitude: In the unit of the samples.
        phase: In radians, less the reference's if there is one.
        estimate: `ENVELOPE_MEAN`, `SINE_FIT` or `SMOOTHED_MEAN`.
        samples: The ADC samples that they come from.
        bins: The envelope's bins that the summary covers.
        pulsed: Whether those are the flat top of a pulse.
        steady: Whether each channel holds a steady tone that stands out of the noise.
        mistuning: How far the signal's steady tone lies above the carrier, in cycles a sample.
    """

    amplitude: float
    phase: float
    estimate: str
    samples: range
    bins: slice
    pulsed: bool
    steady: bool = False
    mistuning: float | None = None


class _ChannelFit(NamedTuple):
    """The sine fit to one channel, and how its carrier moves about that fit."""

    fit: SineFit
    slow: Motion
    quick: Motion

    @classmethod
    def of(cls, sums: ToneSums, capture: Capture) -> Self | None:
        """The reading of `sums`, or None if no sine can be fitted to them."""
        fit = fit_sine(sums)
        if fit is None:
            return None
        return cls(fit, slow_motion(fit), quick_motion(fit, capture))

    @property
    def is_steady(self) -> bool:
        return self.slow.is_steady and self.quick.is_steady

    @property
    def stands_out(self) -> bool:
        return abs(self.fit.phasor) > STANDS_OUT * self.fit.standard_error

    @property
    def rules_out_a_pulse(self) -> bool:
        """Whether the carrier is there all along, so that a dip in the envelope is ripple."""
        may_dip = self.slow.dips or has_burst(self.fit)
        return self.is_steady and self.stands_out and not may_dip

    @property
    def magnitudes(self) -> np.ndarray:
        """The carrier's amplitude as time goes by, without the noise and the distant tones."""
        if self.is_steady:
            return np.array([abs(self.fit.phasor)])
        # A phase that moves within a bin shrinks the bin's sum.
        motion = self.quick if self.quick.phase_moves else self.slow
        return np.asarray(abs(motion.track))

    @property
    def phase(self) -> float:
        """The carrier's mean phase, in radians."""
        phase = cmath.phase(self.fit.phasor)
        if self.slow.phase_moves:
            phase = float(np.unwrap(np.angle(self.slow.track[0])).mean())
        return phase + cmath.phase(self.fit.to_named_carrier)


def measure(
    channels: Sequence[Capture],
    sums: Sequence[ToneSums],
    design: Design,
    envelope: BinnedEnvelope,
    bins: slice,
    *,
    find_pulse: bool,
) -> Figures:
    """The amplitude and phase of the carrier.

    Args:
        channels: The signal, and then the reference if there is one.
        sums: Those of each channel's samples. They include the filters' start-up.
        design: The downconverter that made the envelope.
        envelope: The whole envelope.
        bins: The part of it to summarise.
        find_pulse: If the signal is pulsed, keep to the longest flat top within `bins`.
    """
    readings = list(map(_ChannelFit.of, sums, channels))
    signal = readings[0]
    may_be_pulsed = find_pulse and (signal is None or not signal.rules_out_a_pulse)
    pulse = flat_top(envelope, bins, design) if may_be_pulsed else None
    means = _means(envelope, pulse or bins, design, pulsed=pulse is not None)

    if pulse is not None:
        delay = round(float(design.group_delay()))
        start = means.samples.start - delay
        stop = means.samples.stop - delay
        readings = list(
            map(_ChannelFit.of, [whole.within(start, stop) for whole in sums], channels)
        )
    fitted = [reading for reading in readings if reading is not None]
    if len(fitted) < len(readings):
        return means
    _, envelope_rms = envelope.amplitude_over(means.bins)
    return _corrected(means, envelope_rms, fitted)


def _means(envelope: BinnedEnvelope, bins: slice, design: Design, pulsed: bool) -> Figures:
    """The figures that the envelope itself gives over `bins`."""
    start = int(envelope.edges[bins.start]) * design.decimate
    stop = int(envelope.edges[bins.stop]) * design.decimate
    return Figures(
        amplitude=envelope.amplitude_over(bins)[0],
        phase=envelope.phase_over(bins)[0],
        estimate=ENVELOPE_MEAN,
        samples=range(start, stop),
        bins=bins,
        pulsed=pulsed,
    )


def _corrected(means: Figures, envelope_rms: float, readings: Sequence[_ChannelFit]) -> Figures:
    """The envelope's `means`, or the figures of the `readings` where those show them wrong."""
    signal, *references = readings
    magnitudes = signal.magnitudes
    amplitude = float(magnitudes.mean())
    phase = signal.phase - sum(reference.phase for reference in references)
    phase = math.remainder(phase, math.tau)
    is_steady = all(reading.is_steady for reading in readings)

    if is_steady:
        stands_out = all(reading.stands_out for reading in readings)
        means = replace(means, steady=stands_out)
    if signal.is_steady and signal.stands_out:
        means = replace(means, mistuning=signal.fit.mistuning)

    if signal.is_steady:
        slack = _SLACK_FOR_A_PULSE if means.pulsed else 1
        same_amplitude = abs(means.amplitude - amplitude) <= slack * _SAME_AMPLITUDE * amplitude
        same_phase = abs(math.remainder(means.phase - phase, math.tau)) <= slack * _SAME_PHASE
        # Against a reference that moves, only the envelope has the phase sample by sample.
        are_right = same_amplitude and (same_phase or not is_steady)
    else:
        is_rough = envelope_rms**2 - magnitudes.var() > (_ROUGH * amplitude) ** 2
        are_right = not (is_rough and means.amplitude > _READS_HIGH * amplitude)
    if are_right:
        return means
    return replace(
        means,
        amplitude=amplitude,
        phase=phase,
        estimate=SINE_FIT if signal.is_steady else SMOOTHED_MEAN,
        samples=signal.fit.sums.covered,
    )
