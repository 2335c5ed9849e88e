"""Rounding a table that has a row of weights for each output, and its errors at the output.

Such a filter puts out y[r] = Σ W[r, j]·x[k - (L - 1) + j], where k is the output's last sample. So
a row holds the weights of a window's L samples, the oldest first. The rows repeat after a while,
and the table lists them one after another.
"""

import math

import numpy as np

from ddc_core import Design
from ddc_hdl.arithmetic._balancing import Real
from ddc_hdl.arithmetic._error_path import (
    Budget,
    Errors,
    TablePath,
    filter_inputs,
    filtered,
    lowpass_response,
    product_bound,
)
from ddc_hdl.arithmetic._tables import Complex

_MOST_FLIPS = 8  # In each row. The first few remove nearly all that can be removed.
_DISTORTION = 1 / 8  # A harmonic of this amplitude, in full scales, must meet the mean's budget.
_SCALE = 2**10  # Errors and inputs become multiples of 1 over this, so that all choices are exact.


class RowPath(TablePath):
    """The way from the errors in such a table to the output.

    Args:
        design: The downconverter. Any DC rejection in it is a stage ahead of the table.
        adc_bits: The width of the ADC, which sets the full scale.
        window: The number of weights in a row.
        rows: The number of rows. Together they span whole periods of the carrier.
        step: The number of samples from one row's window to the next one's.
    """

    def __init__(self, design: Design, adc_bits: int, *, window: int, rows: int, step: int) -> None:
        self.length = rows * window
        self._shape = (rows, window)
        n = design.sampling.n
        inputs, bound = filter_inputs(design, adc_bits, n)
        self._n = n
        self._period_rows = rows_in_period(n, step)
        self._phases = sample_numbers(window, rows, step) % n  # Each weight's k, modulo N.
        self._inputs = inputs.real[:, self._phases]  # By test input, row and place in the window.
        self._bound = bound[0]  # It is the same for every sample.
        self._full_scale = 2.0 ** (adc_bits - 1)

        self._response = lowpass_response(design, rows, step)
        # Over many periods, the decimator's samples fall on every `spacing`-th row.
        spacing = math.gcd(design.decimate // step, rows)
        self._kept = (np.arange(rows) + 1) % spacing == 0

        # The share of a white error in the rows' power that is left at the output.
        self._noise_share = float(np.mean(np.abs(self._response) ** 2))
        # The share that each row has in the mean of the output.
        self._share = filtered(self._kept / self._kept.sum(), self._response.conj()).real
        self._sensitivities = self._sensitivities_of_means()

        # The balancing tries only the entries that are nearest to a tie. In a table of R periods,
        # the R copies of a weight are equally near, so a few weights would take all the places. Yet
        # flipping R·|error| of the copies cancels their errors. Copy r therefore counts as r/R of a
        # step further from a tie, which puts the copies that are not needed last.
        repeat = np.arange(rows) // self._period_rows
        self._handicaps = np.tile(np.repeat(repeat * self._period_rows / rows, window), 2)

    def _sensitivities_of_means(self) -> Real:
        on_own_arm = (self._share[:, np.newaxis] * self._inputs).reshape(3, -1)
        # A real part moves only I, and an imaginary part only Q.
        none = np.zeros_like(on_own_arm)
        on_i = np.hstack([on_own_arm, none])
        on_q = np.hstack([none, on_own_arm])
        return np.stack([on_i, on_q], axis=1).reshape(6, -1)

    def _first_rounding(self, parts: Real) -> Real:
        """Round the table one period of rows at a time, each making up for the errors so far."""
        _, window = self._shape
        # By period, arm, row within the period, and place in the window.
        by_period = parts.reshape(2, -1, self._period_rows, window).swapaxes(0, 1)
        inputs = np.rint(self._inputs[:, : self._period_rows] / self._full_scale * _SCALE)
        owed = np.zeros(by_period.shape[1:])
        periods = []
        for wanted in by_period:
            entries, errors = _rounded_rows(wanted, inputs, owed)
            owed += errors
            periods.append(entries)
        return np.stack(periods, axis=1).ravel()

    def _at_output(self, errors: Complex) -> Errors:
        by_row = errors.reshape(self._shape)
        sum_errors = (by_row * self._inputs).sum(axis=-1)
        sum_bound = product_bound(by_row, np.asarray(self._bound)).sum(axis=-1)
        return Errors(
            by_input=filtered(sum_errors, self._response)[:, self._kept],
            bound=filtered(sum_bound, self._response)[self._kept],
        )

    def _excess(self, budget: Budget, errors: Complex) -> float:
        # Flips that help with a carrier do harm with noise and with distortion, so these are judged
        # as well. The distortion may be at any one harmonic.
        by_row = errors.reshape(self._shape)
        powers = (np.abs(by_row) ** 2).sum(axis=-1)
        noise_power = powers[self._kept].mean() * self._full_scale**2 * self._noise_share

        by_phase = np.zeros(self._n, dtype=complex)  # The mean's gain for each k modulo N.
        np.add.at(by_phase, self._phases, self._share[:, np.newaxis] * by_row)
        gain_by_harmonic = np.abs(np.fft.fft([by_phase.real, by_phase.imag]))
        offset = gain_by_harmonic.max() * _DISTORTION * self._bound.real

        ratios = [
            super()._excess(budget, errors),
            noise_power / budget.rms**2,
            offset / budget.mean,
        ]
        return float(max(ratios))


def _rounded_rows(wanted: Real, inputs: Real, owed: Real) -> tuple[Real, Real]:
    """Round rows of weights so that each row's errors cancel for a carrier, and for a constant.

    A row has several entries, so a few that lie near a tie can be rounded the other way, or
    flipped. That costs a little with a noisy input, and gains much with a carrier.

    Args:
        wanted: The weights in steps of the table, by arm, row and place.
        inputs: The three test inputs in steps of 1/`_SCALE` of full scale, by input, row and place.
        owed: The sum of each weight's errors in the earlier periods, in steps of 1/`_SCALE`.

    Returns:
        The entries, and their errors in steps of 1/`_SCALE`.
    """
    entries = wanted.round()
    errors = np.rint((entries - wanted) * _SCALE)
    inputs = inputs[:, np.newaxis]  # They are the same for both arms.
    places = np.arange(wanted.shape[-1])
    for _ in range(_MOST_FLIPS):
        flips = -np.sign(errors) * _SCALE
        row_errors = (inputs * errors).sum(axis=-1, keepdims=True)
        moves = inputs * flips
        # A move m adds (e + m)² - e² = m·(2e + m) to a squared error. One such error is the row's,
        # for each test input. Another is the weight's own, summed over the periods, which is
        # brought to the same unit as if it had met a full-scale input.
        for_cosine, for_sine, for_constant = moves * (2 * row_errors + moves)
        of_weight = flips * (2 * (owed + errors) + flips) * _SCALE**2
        # A carrier has half the power of a constant, so its errors count twice.
        harms = 2 * (for_cosine + for_sine) + for_constant + of_weight
        is_best = places == harms.argmin(axis=-1, keepdims=True)
        chosen = is_best & (harms < 0)
        if not chosen.any():
            break
        entries += chosen * flips / _SCALE
        errors += chosen * flips
    return entries, errors


def rows_in_period(n: int, step: int) -> int:
    """After how many rows, each `step` samples on, a carrier with a period of `n` repeats."""
    return n // math.gcd(n, step)


def sample_numbers(window: int, rows: int, step: int) -> np.ndarray:
    """The k of the sample that each weight multiplies, by row and by place in the window."""
    last_samples = step * np.arange(rows) + (step - 1)
    return np.add.outer(last_samples, np.arange(1 - window, 1))
