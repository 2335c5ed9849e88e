"""The least-squares fit of one sine and an offset to the ADC's samples, from their `ToneSums`.

The fit sees the samples ahead of every filter, so it is the same for any design. Frequencies in
this file are in cycles a sample.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ddc_tools._measurement.arrays import Complex, Real
from ddc_tools._measurement.tones import STANDS_OUT, room_around
from ddc_tools.demod._sums import MOST_MISTUNING, OVER_LEAKAGE, ToneSums

_FEWEST_BINS = 8
# The carrier beats with the nearer of zero and half the sample rate. These count the cycles of
# that beat in the samples.
_CYCLES_TO_FIT = 0.25  # With fewer, a sine cannot be told from an offset.
_CYCLES_TO_TUNE = 1  # With fewer, the frequency is taken as named.
_CYCLES_TO_SEARCH = 4  # With fewer, the tone's line is mixed with its image's.

_PADDING = 4  # The spectrum has this many points for each cycle in the record.
# A line is the named carrier's if it gains or loses at most this many cycles over the record,
_ON_THE_CARRIER = 1
# and is above this part of the strongest line that may be the carrier.
_OVER_SIDELOBES = 0.03

_TUNING_ROUNDS = 12
_LARGEST_STEP = 0.25  # In turns over the record.
_SETTLED_STEP = 1e-6
_STANDARD_ERRORS = 4  # A mistuning counts if it is this many times what noise would make.


@dataclass(frozen=True, kw_only=True)
class SineFit:
    """The model x[k] = Re{phasor · e^(2πi(f + tuning)k)} + offset, with the f and k of `sums`.

    Attributes:
        sums: What was fitted.
        tuning: How far above the mixer's frequency the sine lies.
        phasor: The sine's amplitude and its phase at k = 0.
        offset: The DC offset.
        residual: What the model leaves of each bin's mixed sum.
    """

    sums: ToneSums
    tuning: float
    phasor: complex
    offset: float
    residual: Complex

    @property
    def mistuning(self) -> float:
        """How far above the named carrier the sine lies."""
        return self.sums.shift + self.tuning

    @property
    def to_named_carrier(self) -> complex:
        """The factor from `phasor` to the envelope that the named carrier gives at the middle."""
        sums = self.sums
        turn = np.exp(2j * np.pi * self.mistuning * sums.middle)
        return complex(turn * sums.sampling.carrier(-sums.span.start))

    @property
    def standard_error(self) -> float:
        """The rms error of the amplitude, if the residual is white noise."""
        variance = np.mean(abs(self.residual) ** 2 / self.sums.counts)
        return math.sqrt(2 * variance / len(self.sums.covered))

    def residual_envelope(self) -> Complex:
        """In each bin, how far the envelope at the sine's own frequency lies from `phasor`."""
        sums = self.sums
        turn_back = np.exp(-2j * np.pi * self.tuning * sums.centres)
        # What a bin's sum makes of a sine of amplitude 1, which turns a little within the bin.
        gain = sums.width * np.sinc(self.tuning * sums.width) / np.sinc(self.tuning)
        return np.asarray(2 * self.residual * turn_back / gain)

    def residual_envelope_of(self, segments: Real, firsts: Sequence[int]) -> Complex:
        """The same for each sample in the rows of `segments`.

        `firsts` holds the number, in the capture, of each row's first sample.
        """
        f = self.sums.f + self.tuning
        k_at_start = np.array(firsts) - self.sums.span.start
        at_start = np.exp(2j * np.pi * ((f * k_at_start) % 1))
        from_start = np.exp(2j * np.pi * ((f * np.arange(segments.shape[1])) % 1))
        sine = np.outer(at_start, from_start)
        residual = segments - self.offset - (self.phasor * sine).real
        return np.asarray(2 * residual * sine.conj())


def fit_sine(sums: ToneSums) -> SineFit | None:
    """Fit the carrier's tone, at the named frequency unless the samples show that it lies off it.

    Returns:
        None if the samples are too few, or if their only tones are far from the carrier.
    """
    samples = len(sums.covered)
    cycles = room_around(sums.sampling) * samples
    if len(sums.plain) < _FEWEST_BINS or cycles < _CYCLES_TO_FIT:
        return None
    untuned = _fit_at(sums, tuning=0.0)
    first_tuning = 0.0 if cycles < _CYCLES_TO_SEARCH else _carriers_line(untuned)
    if first_tuning is None:
        return None if sums.has_stronger_tone else untuned
    if cycles < _CYCLES_TO_TUNE or untuned.phasor == 0:
        return untuned

    tuned = _tuned(_fit_at(sums, first_tuning))
    kept_to_its_line = abs(tuned.tuning - first_tuning) * samples < _ON_THE_CARRIER
    return tuned if kept_to_its_line and _is_mistuned(tuned) else untuned


def _is_mistuned(fit: SineFit) -> bool:
    """Whether the fit's tuning is more than noise or rounding would make."""
    turns = abs(fit.tuning) * len(fit.sums.covered)
    # This is how far the phasor's tip travels over the record, in the unit of the samples.
    arc = 2 * math.pi * turns * abs(fit.phasor)
    # The phase at each end of a fitted line is √3 times as uncertain as that at its middle.
    arc_error = 2 * math.sqrt(3) * fit.standard_error
    return arc > _STANDARD_ERRORS * arc_error and turns > _SETTLED_STEP


def _carriers_line(untuned: SineFit) -> float | None:
    """The tuning of the line in the sums' spectrum that is the carrier, or None if none is."""
    sums = untuned.sums
    samples = len(sums.covered)
    without_offset = sums.mixed - untuned.offset * sums.of_phasor(-sums.f)
    points = _PADDING * len(without_offset)
    level = abs(np.fft.fft(without_offset * np.hanning(len(without_offset)), points))
    tuning = np.fft.fftfreq(points, sums.width)

    is_peak = (level >= np.roll(level, 1)) & (level > np.roll(level, -1))
    floor = max(STANDS_OUT * float(np.median(level)), OVER_LEAKAGE * level.max())
    lines = np.where(is_peak & (level > floor), level, 0)
    reach = max(MOST_MISTUNING * room_around(sums.sampling), _CYCLES_TO_SEARCH / samples)
    near = np.where(abs(tuning) <= reach, lines, 0)
    on_carrier = np.where(abs(tuning) * samples <= _ON_THE_CARRIER, lines, 0)
    if on_carrier.max() > _OVER_SIDELOBES * near.max():
        return float(tuning[on_carrier.argmax()])
    # Summing in bins folds distant tones in, so a line beside a stronger tone may be its alias.
    if near.max() > 0 and not sums.has_stronger_tone:
        return float(tuning[near.argmax()])
    return None


def _tuned(fit: SineFit) -> SineFit:
    """The fit whose frequency is the best near that of `fit`, by the Gauss-Newton method."""
    sums = fit.sums
    samples = len(sums.covered)
    from_middle = (sums.centres - sums.middle) / samples
    for _ in range(_TUNING_ROUNDS):
        # This is how a sine of amplitude 1 changes if it gains one turn over the record.
        change = 2j * np.pi * from_middle * np.exp(1j * np.angle(fit.phasor))
        weights, _ = _solve(sums, fit.tuning, phasors=[1, 1j, change])
        turns_gained = weights[-1] / abs(fit.phasor)
        step = float(np.clip(turns_gained, -_LARGEST_STEP, _LARGEST_STEP))
        fit = _fit_at(sums, fit.tuning + step / samples)
        if abs(step) < _SETTLED_STEP:
            break
    return fit


def _fit_at(sums: ToneSums, tuning: float) -> SineFit:
    """The fit of a sine that lies `tuning` above the mixer's frequency."""
    (offset, i, q), residual = _solve(sums, tuning, phasors=[1, 1j])
    return SineFit(
        sums=sums, tuning=tuning, phasor=complex(i, q), offset=float(offset), residual=residual
    )


def _solve(sums: ToneSums, tuning: float, phasors: list[complex | Complex]) -> tuple[Real, Complex]:
    """The weights of an offset and of a sine for each of `phasors` that explain the sums best.

    The sine for a phasor p is Re{p e^(2πifk)}, where f lies `tuning` above the mixer's frequency.
    A phasor is one number, or one for each bin. The weights are those for which the residual is
    orthogonal to the offset and to each sine, as far as the sums can show that.

    Returns:
        The weights, the offset's first, and what they leave of the mixed sums.
    """
    f = sums.f + tuning
    # The mixer moves the sine's line at +f to `tuning`, and its line at -f to the image.
    wanted = sums.of_phasor(tuning)
    image = sums.of_phasor(-f - sums.f)
    unmixed = sums.of_phasor(f)

    # A column holds the sums that one term of the model would give, with a weight of 1.
    mixed_columns = [sums.of_phasor(-sums.f)]
    plain_columns = [sums.counts.astype(float)]
    for phasor in phasors:
        mixed_columns.append((phasor * wanted + np.conj(phasor) * image) / 2)
        plain_columns.append((phasor * unmixed).real)

    def projections(mixed: Complex, plain: Real) -> list[float]:
        """The inner products of the summed samples with the offset and with each sine."""
        at_the_sine = mixed * np.conj(wanted) / sums.counts
        return [plain.sum(), *(np.sum(at_the_sine * np.conj(phasor)).real for phasor in phasors)]

    # These are the normal equations, with a column for each weight.
    normal = np.column_stack(list(map(projections, mixed_columns, plain_columns)))
    weights = np.linalg.lstsq(normal, projections(sums.mixed, sums.plain))[0]
    return weights, sums.mixed - weights @ np.array(mixed_columns)
