"""How a table's rounding errors reach the output of a core, and how large they may be there.

In the steady state everything repeats with the table. So each signal here is one period of samples,
and each filter is its gain at the harmonics of that period.
"""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np

from ddc_core import Design
from ddc_hdl.arithmetic._balancing import Real, balanced, largest_offset
from ddc_hdl.arithmetic._tables import Complex, OscillatorTable


class Tap(NamedTuple):
    """The term `sign`·T[k + `offset`]·x[k - `delay`] of a filter's sum of products."""

    offset: int = 0
    delay: int = 0
    sign: int = 1


class Route(Protocol):
    """What an error path must know of the filter around the table. `ImageFilter` documents it."""

    taps: tuple[Tap, ...]

    def ahead(self, data: Complex, most: Complex) -> tuple[Complex, Complex]: ...

    def behind(self, length: int) -> Complex: ...


@dataclass(frozen=True)
class Budget:
    """The errors that the table's rounding may add to the output, with a full-scale input.

    Attributes:
        peak: The largest error of I or Q for any input, in ADC counts.
        rms: The rms error of I and Q together, in ADC counts. It holds for a constant input, and
            for one with twice the power of a carrier, which is the most that fits the ADC's range.
        mean: The offset of I or Q in ADC counts, for a steady carrier of any phase or a constant.
        power: The mean square error of I and Q together, in ADC counts squared, for a steady
            carrier of any phase.
    """

    peak: float
    rms: float
    mean: float
    power: float


class Errors(NamedTuple):
    """One period of the errors at the output, in ADC counts, at the samples that are put out.

    Attributes:
        by_input: A row for each of the three test inputs.
        bound: A bound for any input. Its real part limits I's error, and its imaginary part Q's.
    """

    by_input: Complex
    bound: Complex


class TablePath(ABC):
    """The way from the errors in a table's entries to the output, and the rounding that suits it.

    It follows three full-scale test inputs: a cosine and a sine at the carrier's frequency, and a
    constant. A carrier of any other phase is a mixture of the first two.

    Attributes:
        length: The number of entries in the table.
        _sensitivities: How far an error of 1 in each part of each entry moves the means of I and Q.
            The rows are the six means of `_balancing.py`. The columns are the entries' real parts,
            followed by their imaginary parts.
        _handicaps: Which of those parts the balancing should try last. See `balanced`.
    """

    length: int
    _sensitivities: Real
    _handicaps: Real | float = 0.0

    def rounded(
        self, values: Complex, frac_bits: int, budget: Budget
    ) -> tuple[OscillatorTable, float]:
        """Round one period of `values` into a table of this path's length.

        Returns:
            The table, and its worst error as a multiple of what `budget` allows. The table meets
            the budget if that is at most 1.
        """
        step = 2.0**-frac_bits
        wanted = np.resize(values, self.length) / step
        parts = np.concatenate([wanted.real, wanted.imag])
        sensitivities = self._sensitivities * step / budget.mean
        entries = balanced(parts, self._first_rounding(parts), sensitivities, self._handicaps)

        integers = tuple(int(entry) for entry in entries)
        table = OscillatorTable(integers[: self.length], integers[self.length :], frac_bits)
        real_errors, imag_errors = np.split(entries - parts, 2)
        errors = (real_errors + 1j * imag_errors) * step
        return table, self._excess(budget, errors)

    def _first_rounding(self, parts: Real) -> Real:
        """The whole numbers for the entries' `parts`, from which the balancing starts."""
        return parts.round()

    @abstractmethod
    def _at_output(self, errors: Complex) -> Errors:
        """What these `errors` of the entries come to at the output."""

    def _excess(self, budget: Budget, errors: Complex) -> float:
        """The worst ratio of an error at the output to its budget, for these errors of entries."""
        out_errors, out_bound = self._at_output(errors)
        peak = max(out_bound.real.max(), out_bound.imag.max())
        means = out_errors.mean(axis=1)
        offset = largest_offset(np.column_stack([means.real, means.imag]).ravel())

        # The power at the worst phase is the larger eigenvalue of the correlation matrix of the
        # errors for the cosine and for the sine.
        for_carriers = out_errors[:2]
        for_constant = out_errors[2]
        correlation = (for_carriers @ for_carriers.conj().T).real / out_errors.shape[1]
        carrier_power = np.linalg.eigvalsh(correlation)[-1]
        constant_power = np.mean(np.abs(for_constant) ** 2)

        ratios = [
            peak / budget.peak,
            offset / budget.mean,
            carrier_power / budget.power,
            max(2 * carrier_power, constant_power) / budget.rms**2,
        ]
        return float(np.max(ratios))


class ErrorPath(TablePath):
    """The path for a table with an entry for each sample, which the filter's taps all read.

    Args:
        design: The downconverter.
        route: Its image filter.
        adc_bits: The width of the ADC, which sets the full scale.
        length: The number of entries in the table, a multiple of N.
    """

    def __init__(self, design: Design, route: Route, adc_bits: int, length: int) -> None:
        self.length = length
        self._taps = route.taps

        # What the table multiplies: a row for each test input, and a bound for any input.
        inputs, bound = filter_inputs(design, adc_bits, length)
        self._inputs, self._bound = route.ahead(inputs, bound)

        # The filters between the sum of products and the output, and the samples that are put out.
        self._response = route.behind(length) * lowpass_response(design, length)
        # Over many periods, the decimator's samples fall on every `spacing`-th entry of the table.
        spacing = math.gcd(design.decimate, length)
        self._kept = (np.arange(length) + 1) % spacing == 0

        self._sensitivities = self._sensitivities_of_means()

    def _sensitivities_of_means(self) -> Real:
        # The share that each sample of the sum of products has in the mean of the output.
        averaging = self._kept / self._kept.sum()
        share = filtered(averaging, self._response.conj()).real

        # In each tap, entry j meets the input j - offset - delay, and adds to the sum j - offset.
        by_tap = []
        for tap in self._taps:
            inputs = np.roll(self._inputs, tap.offset + tap.delay, axis=1)
            by_tap.append(tap.sign * np.roll(share, tap.offset) * inputs)
        of_real_parts = np.sum(by_tap, axis=0)
        of_both_parts = np.hstack([of_real_parts, 1j * of_real_parts])
        on_i_and_q = np.stack([of_both_parts.real, of_both_parts.imag], axis=1)
        return on_i_and_q.reshape(6, -1)

    def _at_output(self, errors: Complex) -> Errors:
        sum_errors = np.zeros_like(self._inputs)
        sum_bound = np.zeros_like(self._bound)
        for tap in self._taps:
            tap_errors = np.roll(errors, -tap.offset)
            sum_errors += tap.sign * tap_errors * np.roll(self._inputs, tap.delay, axis=1)
            sum_bound += product_bound(tap_errors, np.roll(self._bound, tap.delay))
        out_errors = filtered(sum_errors, self._response)[:, self._kept]
        # No filter behind the table has a negative tap, so a bound passes it as a signal does.
        out_bound = filtered(sum_bound, self._response)[self._kept]
        return Errors(out_errors, out_bound)


def filter_inputs(design: Design, adc_bits: int, length: int) -> tuple[Complex, Complex]:
    """The three test inputs, and a bound on any input, after the DC rejection if there is one."""
    full_scale = 2.0 ** (adc_bits - 1)
    carrier = design.sampling.carrier(np.arange(length))
    inputs = full_scale * np.array([carrier.real, carrier.imag, np.ones(length)], np.complex128)
    bound = np.full(length, full_scale, dtype=complex)
    if not design.dc:
        return inputs, bound

    delay = delays(length)
    fir = 1 - delay**2
    highpass = (1 - delay) / (1 - design.p * delay)
    response = fir if design.dc == "fir" else highpass
    # Either filter subtracts one full-scale value from another.
    return filtered(inputs, response), 2 * bound


def lowpass_response(design: Design, length: int, step: int = 1) -> Complex:
    """The gain of any low-pass, at each harmonic of a period of `length` sums of products.

    The filter puts out one sum for every `step` of the ADC's samples.
    """
    if not design.lowpass:
        return np.ones(length, dtype=complex)
    # The low-pass's delay is one of its own samples, which may be several of those sums.
    stride = design.decimate // step if design.order == "decimate-first" else 1
    harmonics = (np.arange(length) * stride) % length
    delay = delays(length)[harmonics]
    pole = math.exp(-2 * math.pi * design.lowpass / design.lowpass_rate)
    return 1 / (1 - pole * delay)  # The low-pass's factor 1 - a is in the table.


def product_bound(errors: Complex, bound: Complex) -> Complex:
    """A bound on `errors` times any signal within `bound`.

    A complex bound limits |I| by its real part, and |Q| by its imaginary part.
    """
    real = np.abs(errors.real)
    imag = np.abs(errors.imag)
    on_i = real * bound.real + imag * bound.imag
    on_q = real * bound.imag + imag * bound.real
    return on_i + 1j * on_q


def delays(length: int) -> Complex:
    """The gain z⁻¹ of a delay by one sample, at each harmonic of a period of `length` samples."""
    return np.asarray(np.exp(-2j * np.pi * np.arange(length) / length))


def filtered(periodic: Real | Complex, response: Complex) -> Complex:
    """One period of a signal, after a filter whose gain at its harmonics is `response`."""
    return np.fft.ifft(np.fft.fft(periodic) * response)
