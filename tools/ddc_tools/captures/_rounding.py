"""Undoing the rounding of a sample rate. Instruments run at round rates, or round intervals."""

import numpy as np

DOUBLE_DIGITS = 17  # This many significant digits tell any two doubles apart.
EXACT = 1e-12  # A relative error that arithmetic in doubles stays within.
_ROUND_DIGITS = 6  # A round number has no more.
_UNITS = (1.0, 1e3, 1e6, 1e9)  # A file may keep Hz, kHz, MHz or GHz, and s, ms, µs or ns.


def roundest(hertz: float, slack: float) -> float:
    """The rate with the fewest digits within a relative `slack`."""
    for digits in range(1, DOUBLE_DIGITS):
        rounded = float(f"{hertz:.{digits}g}")
        if abs(rounded / hertz - 1) <= slack:
            return rounded
    return float(hertz)


def before_single_precision(hertz: float, slack: float = EXACT) -> float:
    """The round rate that becomes `hertz` if it, or its interval, is kept in single precision.

    If there is none, to within a relative `slack`, the result is `hertz` itself. So a rate that is
    merely near a round one, as that of a calibrated clock is, stays as it is.

    Example:
        >>> before_single_precision(25000000.37252903), before_single_precision(25000000.25)
        (25000000.0, 25000000.25)
    """
    if not 1e-20 < hertz < 1e20:
        return hertz
    round_rate = float(f"{hertz:.{_ROUND_DIGITS}g}")
    round_interval = float(f"{1 / hertz:.{_ROUND_DIGITS}g}")
    for candidate in (round_rate, 1 / round_interval):
        for unit in _UNITS:
            kept_as_rate = float(np.float32(candidate / unit)) * unit
            kept_as_interval = unit / float(np.float32(unit / candidate))
            error = min(abs(kept_as_rate - hertz), abs(kept_as_interval - hertz))
            if error <= slack * hertz:
                return float(f"{candidate:.15g}")  # This drops the division's rounding error.
    return hertz
