"""What the tools need to know of the two windows: the moving average and least squares."""

import math

from ddc_core._least_squares import LONGEST_WINDOW, FitLines, checked_reject
from ddc_core.design import Design
from ddc_core.sampling import Sampling

__all__ = ["checked_reject", "first_zero", "possible_windows", "window_in_use"]


def first_zero(design: Design) -> float:
    """The distance in Hz from the signal to the window's nearest zero; infinite with no window."""
    sampling = design.sampling
    if design.method == "moving-average":
        return sampling.fs / (design.periods * sampling.n)
    fit = design._fit
    if fit is None:
        return math.inf
    return sampling.fs * fit.first_zero


def window_in_use(design: Design) -> int | None:
    """`design.window`, with the default filled in if the method is least squares."""
    fit = design._fit
    return design.window if fit is None else fit.window


def possible_windows(sampling: Sampling, reject: tuple[int, ...]) -> range:
    """The lengths that a least-squares filter can have, if it is to reject these harmonics.

    Raises:
        ValueError: If a harmonic lands on the carrier.
    """
    return range(FitLines(sampling, reject).shortest_window, LONGEST_WINDOW + 1)
