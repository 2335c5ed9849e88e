"""The choices that a `Design` has. A new image filter is one more line in `METHODS`."""

from collections.abc import Callable
from typing import Any

from ddc_core import filters
from ddc_core._lti import Filter

METHODS: dict[str, Callable[[Any], Filter]] = {
    "two-sample": lambda design: filters.two_sample(design.sampling),
    "moving-average": lambda design: filters.moving_average(design.periods * design.sampling.n),
    "notch": lambda design: filters.notch(design.sampling, design.r),
    "least-squares": lambda design: filters.least_squares(
        design.sampling, design.window, design.reject
    ),
}
"""For each `method`, a function from the design to its image filter."""

DC_REJECTIONS = (None, "highpass", "fir")
"""The values of `Design.dc`."""

ORDERS = ("lowpass-first", "decimate-first")
"""The values of `Design.order`."""
