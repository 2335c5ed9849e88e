"""Rounding a table that has a row of weights for each output, and its errors at the output.

Such a filter puts out y[r] = Σ W[r, j]·x[k - (L - 1) + j], where k is the output's last sample. So
a row holds the weights of a window's L samples, the oldest first. The rows repeat after a while,
and the table lists them one after another.
"""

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
        # By test input, row and place in the window.
        self._inputs = inputs.real[:, sample_numbers(window, rows, step) % n]
        self._bound = bound[0]
        self._full_scale = 2.0 ** (adc_bits - 1)

        self._response = lowpass_response(design, rows, step)
        spacing = np.gcd(design.decimate // step, rows)
        self._kept = (np.arange(rows) + 1) % spacing == 0

        # The share of a white error in the rows' power that is left at the output.
        self._noise_share = float(np.mean(np.abs(self._response) ** 2))
        self._sensitivities = self._sensitivities_of_means()

        # A weight that is repeated R times has R equal errors, and R·|error| flips cancel them. The
        # later copies stand back, or those of a few weights would crowd out all the others.
        period_rows = n // np.gcd(n, step)
        repeat = np.arange(rows) // period_rows
        self._handicaps = np.tile(np.repeat(repeat * period_rows / rows, window), 2)

    def _sensitivities_of_means(self) -> Real:
        averaging = self._kept / self._kept.sum()
        share = filtered(averaging, self._response.conj()).real
        on_own_arm = (share[:, np.newaxis] * self._inputs).reshape(3, -1)
        # A real part moves only I, and an imaginary part only Q.
        none = np.zeros_like(on_own_arm)
        on_i = np.hstack([on_own_arm, none])
        on_q = np.hstack([none, on_own_arm])
        return np.stack([on_i, on_q], axis=1).reshape(6, -1)

    def _first_rounding(self, parts: Real) -> Real:
        """Round each row so that its errors cancel for a carrier of any phase, and for a constant.

        A row has several entries, so a few that lie near a tie can be rounded the other way, or
        flipped. That costs a little with a noisy input, and gains much with a carrier.
        """
        rows, window = self._shape
        entries = parts.round().reshape(2 * rows, window)  # The real parts, then the imaginary.
        errors = np.rint((entries - parts.reshape(entries.shape)) * _SCALE)
        inputs = np.rint(np.tile(self._inputs, (1, 2, 1)) / self._full_scale * _SCALE)
        every_row = np.arange(len(entries))

        for _ in range(_MOST_FLIPS):
            flips = -np.sign(errors) * _SCALE
            now = (inputs * errors).sum(axis=-1, keepdims=True)
            moves = inputs * flips
            # What each flip would add to the squared errors, for each test input and for noise.
            for_cosine, for_sine, for_constant = moves * (2 * now + moves)
            for_noise = flips * (2 * errors + flips) * _SCALE**2
            harms = 2 * (for_cosine + for_sine) + for_constant + for_noise
            best = harms.argmin(axis=1)
            helps = harms[every_row, best] < 0
            if not helps.any():
                break
            chosen = (every_row[helps], best[helps])
            entries[chosen] += flips[chosen] / _SCALE
            errors[chosen] += flips[chosen]
        return entries.ravel()

    def _at_output(self, errors: Complex) -> Errors:
        by_row = errors.reshape(self._shape)
        sum_errors = (by_row * self._inputs).sum(axis=-1)
        sum_bound = product_bound(by_row, np.asarray(self._bound)).sum(axis=-1)
        return Errors(
            by_input=filtered(sum_errors, self._response)[:, self._kept],
            bound=filtered(sum_bound, self._response)[self._kept],
        )

    def _excess(self, budget: Budget, errors: Complex) -> float:
        # Flips that help with a carrier do harm with noise, so that input is judged as well.
        powers = (np.abs(errors.reshape(self._shape)) ** 2).sum(axis=-1)
        noise_power = powers[self._kept].mean() * self._full_scale**2 * self._noise_share
        return max(super()._excess(budget, errors), float(noise_power / budget.rms**2))


def sample_numbers(window: int, rows: int, step: int) -> np.ndarray:
    """The k of the sample that each weight multiplies, by row and by place in the window."""
    last_samples = step * np.arange(rows) + (step - 1)
    return np.add.outer(last_samples, np.arange(1 - window, 1))
