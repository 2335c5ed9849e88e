"""Choosing a table's length and width: the cheapest whose rounding errors stay within a budget.

The entries start at the width of one multiplier, and are rounded so that their errors cancel
(`_balancing.py`). Where that is not enough, the table spans several periods, which gives more
entries to balance. Only after that does it grow wider than a multiplier.
"""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ddc_hdl.arithmetic._error_path import Budget, TablePath
from ddc_hdl.arithmetic._tables import (
    DIGIT_LIMIT,
    MULTIPLIER_BITS,
    MULTIPLIER_LIMIT,
    Complex,
    OscillatorTable,
)

_TRIAL_GAINS = 24  # A tunable table's width is tried at so many complex gains.
_ROUNDING_ROOM = 2.0**-15  # Relative. The largest entry must still fit if it is rounded up.


def fit_table(
    values: Complex, paths: Sequence[TablePath], least_frac_bits: int, budget: Budget
) -> OscillatorTable:
    """The narrowest fixed table that meets `budget`.

    Args:
        values: One period of the table, before rounding.
        paths: An error path for each length that the table may have, the preferred one first.
        least_frac_bits: The table gets at least so many fractional bits.
        budget: The errors that are allowed at the output.
    """
    largest = max(np.abs(values.real).max(), np.abs(values.imag).max())
    frac_bits = max(_frac_bits_to_fill_multiplier(largest), least_frac_bits)
    while True:
        for path in paths:
            table, excess = path.rounded(values, frac_bits, budget)
            if excess <= 1:
                return table
        frac_bits += 1


def fit_tunable_table(
    values: Complex, largest: float, path: TablePath, least_frac_bits: int, budget: Budget
) -> OscillatorTable:
    """The narrowest tunable table that meets `budget` at other gains and phases too.

    It holds `values` at power-up, and has room for entries whose magnitude is up to `largest`. The
    other arguments are those of `fit_table`.
    """
    trials = [values * gain for gain in _trial_gains()]

    def meets_budget(trial: Complex, frac_bits: int) -> bool:
        _, excess = path.rounded(trial, frac_bits, budget)
        return excess <= 1

    frac_bits = max(_frac_bits_to_fill_multiplier(largest), least_frac_bits)
    while not all(meets_budget(trial, frac_bits) for trial in trials):
        frac_bits += 1
    table, _ = path.rounded(values, frac_bits, budget)
    return replace(table, limit=_tunable_limit(largest, frac_bits))


def _trial_gains() -> Complex:
    """Complex gains that fall from 1 to 1/2. Steps of the golden ratio spread their phases."""
    magnitudes = np.linspace(1, 0.5, _TRIAL_GAINS)
    turns = np.arange(_TRIAL_GAINS) * (math.sqrt(5) - 1) / 2
    return np.asarray(magnitudes * np.exp(2j * np.pi * turns))


def _tunable_limit(largest: float, frac_bits: int) -> int:
    """The `limit` of the cheapest tunable table that has room for entries up to `largest`."""
    needed = math.floor(math.ldexp(largest, frac_bits)) + 2  # With room to round up.
    if needed < MULTIPLIER_LIMIT:
        return MULTIPLIER_LIMIT
    if needed < DIGIT_LIMIT:
        return DIGIT_LIMIT
    return 1 << needed.bit_length()


def _frac_bits_to_fill_multiplier(largest: float) -> int:
    """The most fractional bits with which entries up to `largest` fit one multiplier."""
    _, whole_bits = math.frexp(largest * (1 + _ROUNDING_ROOM))
    return MULTIPLIER_BITS - 1 - whole_bits
