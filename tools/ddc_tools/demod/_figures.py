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
from ddc_tools.demod._steadiness import (
    Motion,
    has_burst,
    has_slow_beat,
    quick_motion,
    slow_motion,
)
from ddc_tools.demod._sums import ToneSums

ENVELOPE_MEAN = "envelope mean"
SINE_FIT = "sine fit"
SMOOTHED_MEAN = "smoothed mean"

# A steady tone's envelope is taken at its word if its means are this near to the sine fit.
_SAME_AMPLITUDE = 0.002
_SAME_PHASE = math.radians(0.1)
_SLACK_FOR_A_PULSE = 3  # Times both, since no flat top is quite flat.
# An unsteady carrier's mean is corrected only if both of these limits are passed.
_ROUGH = 0.05  # What noise and spurs add to the amplitude's rms, as a part of the amplitude.
_READS_HIGH = 1.01  # The envelope's mean over the smoothed one.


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
            None if it has no such tone.
        has_slow_beat: Whether a channel that passes for steady seems to hold a very close tone.
    """

    amplitude: float
    phase: float
    estimate: str
    samples: range
    bins: slice
    pulsed: bool
    steady: bool = False
    mistuning: float | None = None
    has_slow_beat: bool = False


class _ChannelFit(NamedTuple):
    """The sine fit to one channel, and how its carrier moves about that fit."""

    fit: SineFit
    slow: Motion
    quick: Motion

    @classmethod
    def of(cls, sums: ToneSums, capture: Capture) -> Self | None:
        """The fit to `sums`, which were made from `capture`, or None if no sine fits them."""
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
        """The tone's mean phase against the named carrier, in radians."""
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
    fits = _fit_each(sums, channels)
    signal = fits[0]
    may_be_pulsed = find_pulse and (signal is None or not signal.rules_out_a_pulse)
    pulse = flat_top(envelope, bins, design) if may_be_pulsed else None
    means = _means(envelope, pulse or bins, design, pulsed=pulse is not None)

    if pulse is not None:
        # The envelope lags the samples, so the flat top came this much earlier in them.
        delay = round(float(design.group_delay()))
        start = means.samples.start - delay
        stop = means.samples.stop - delay
        fits = _fit_each([whole.within(start, stop) for whole in sums], channels)
    fitted = [fit for fit in fits if fit is not None]
    if len(fitted) < len(fits):
        return means
    _, envelope_rms = envelope.amplitude_over(means.bins)
    return _corrected(means, envelope_rms, fitted)


def _fit_each(sums: Sequence[ToneSums], channels: Sequence[Capture]) -> list[_ChannelFit | None]:
    """The fit to each channel's sums, or None where there is none."""
    return [_ChannelFit.of(own, channel) for own, channel in zip(sums, channels, strict=True)]


def _means(envelope: BinnedEnvelope, bins: slice, design: Design, pulsed: bool) -> Figures:
    """The figures that the envelope itself gives over `bins`."""
    return Figures(
        amplitude=envelope.amplitude_over(bins)[0],
        phase=envelope.phase_over(bins)[0],
        estimate=ENVELOPE_MEAN,
        samples=envelope.adc_samples(bins, design.decimate),
        bins=bins,
        pulsed=pulsed,
    )


def _corrected(means: Figures, envelope_rms: float, fits: Sequence[_ChannelFit]) -> Figures:
    """The envelope's `means`, or the figures of the channels' `fits` if those show them wrong."""
    signal, *references = fits
    all_are_steady = all(fit.is_steady for fit in fits)
    means = replace(means, steady=all_are_steady and all(fit.stands_out for fit in fits))
    if signal.is_steady and signal.stands_out:
        means = replace(means, mistuning=signal.fit.mistuning)
    if means.steady and not means.pulsed:
        means = replace(means, has_slow_beat=any(has_slow_beat(one.fit) for one in fits))

    magnitudes = signal.magnitudes
    phase = signal.phase - sum(reference.phase for reference in references)
    fitted = replace(
        means,
        amplitude=float(magnitudes.mean()),
        phase=math.remainder(phase, math.tau),
        estimate=SINE_FIT if signal.is_steady else SMOOTHED_MEAN,
        samples=signal.fit.sums.covered,
    )
    if signal.is_steady:
        # Against a reference that moves, only the envelope has the phase sample by sample.
        return means if _agree(means, fitted, in_phase_too=all_are_steady) else fitted
    added_variance = envelope_rms**2 - magnitudes.var()
    is_rough = added_variance > (_ROUGH * fitted.amplitude) ** 2
    reads_high = means.amplitude > _READS_HIGH * fitted.amplitude
    return fitted if is_rough and reads_high else means


def _agree(means: Figures, fitted: Figures, *, in_phase_too: bool) -> bool:
    """Whether the envelope's `means` are near enough to a sine fit's figures to stand."""
    slack = _SLACK_FOR_A_PULSE if means.pulsed else 1
    amplitude_error = abs(means.amplitude - fitted.amplitude)
    phase_error = abs(math.remainder(means.phase - fitted.phase, math.tau))
    same_amplitude = amplitude_error <= slack * _SAME_AMPLITUDE * fitted.amplitude
    same_phase = phase_error <= slack * _SAME_PHASE
    return same_amplitude and (same_phase or not in_phase_too)
