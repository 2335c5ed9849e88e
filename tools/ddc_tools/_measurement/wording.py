"""How messages and reports write frequencies, and the options that a Python caller gives elsewhere.

A command takes every option in one place. In Python, some belong to `open_capture` and some to the
design's `Sampling`, and advice has to say so.
"""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from decimal import Decimal

from ddc_core.design import Design
from ddc_core.internal.arguments import argument, in_a_command
from ddc_core.internal.units import format_quantity
from ddc_core.sampling import Sampling
from ddc_tools._quantities import frequency_text

_LARGEST_READABLE_N = 10_000


def in_open_capture(name: str, value: object) -> str:
    """A call of `open_capture` with one option, whose `value` may be None for any.

    Example:
        >>> in_open_capture("skip", 3), in_open_capture("channel", None)
        ('`open_capture(path, skip=3)`', '`open_capture(path, channel=...)`')
    """
    written = "..." if value is None else repr(value)
    return f"`open_capture(path, {name}={written})`"


def reading_option(name: str, value: object = None) -> str:
    """An option for reading a file: a command's flag, or an argument of `open_capture`."""
    if in_a_command():
        return argument(name, value)
    return in_open_capture(name, value)


def sample_rate_option() -> str:
    """Where the user gives the sample rate, when the capture has none."""
    if in_a_command():
        return argument("fs")
    return "`fs` to the design's `Sampling`"


def carrier_options() -> str:
    """The ways in which the user says where the carrier is."""
    if in_a_command():
        return f"{argument('sampling')} or {argument('fc')}"
    return "the design's `sampling`"


def with_carrier_in_hertz(text: str, sampling: Sampling) -> str:
    """`text` with the carrier's frequency in place of a ratio that is too long to mean anything.

    Example:
        >>> with_carrier_in_hertz("at M/N = 1001/40000", Sampling(1001, 40000, 1e6))
        'at f_c = 25.025 kHz'
    """
    if sampling.n <= _LARGEST_READABLE_N:
        return text
    frequency = frequency_text(sampling.fc, sampling.fs, 10)
    return text.replace(f"M/N = {sampling}", f"f_c = {frequency}")


def design_text(design: Design) -> str:
    """The design's stages, with an unlocked carrier in Hz."""
    return with_carrier_in_hertz(str(design), design.sampling)


@contextmanager
def carrier_in_hertz(sampling: Sampling) -> Iterator[None]:
    """Within this block, warnings and refusals give an unlocked carrier in Hz."""
    try:
        with warnings.catch_warnings(record=True) as caught:
            yield
    except ValueError as error:
        raise ValueError(with_carrier_in_hertz(str(error), sampling)) from None
    for warning in caught:
        text = with_carrier_in_hertz(str(warning.message), sampling)
        warnings.warn(text, warning.category, stacklevel=3)


def hertz_text(f: float) -> str:
    """A frequency in Hz to three digits, with its prefix."""
    return format_quantity(f, "Hz", 3)


def python_number(value: float) -> str:
    """A positive number to ten digits, as one would type it in Python.

    Example:
        >>> python_number(100e6), python_number(94.29e6), python_number(1)
        ('100e6', '94.29e6', '1.0')
    """
    rounded = Decimal(f"{value:.10g}")
    if rounded < 1000:
        return repr(float(rounded))
    exponent = 3 * (rounded.adjusted() // 3)
    mantissa = rounded.scaleb(-exponent).normalize()
    return f"{mantissa:f}e{exponent}"
