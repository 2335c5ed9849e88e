"""Which offsets a capture and a design can show, and what to say of a band that they cannot."""

import math
from typing import NamedTuple

from ddc_core import Design, Sampling
from ddc_core.internal import checks
from ddc_core.internal.arguments import argument
from ddc_core.internal.units import format_quantity
from ddc_core.internal.windows import first_zero
from ddc_tools._measurement.settling import startup_samples
from ddc_tools._measurement.wording import hertz_text

Band = tuple[float | None, float | None]
"""The lowest and the highest offset that the caller asks for, in Hz. None leaves an end open."""

_FEWEST_PERIODS = 4  # Of the lowest offset, in the record.
_FEWEST_SAMPLES = 64
_USABLE = 0.8  # Of the way to the first offset at which the spectrum would be false.
_DEFAULT_OF_USABLE = 0.625  # By default the spectra stop half-way to it: 0.625 × 0.8 = 0.5.
_NARROWEST_DEFAULT = 4  # A default band spans at least two octaves, where it can.
_ROUNDING_ERROR = 1e-9  # Relative.
# Messages round to three digits, so a limit is first moved inwards by these factors.
_JUST_ABOVE = 1.005
_JUST_BELOW = 0.995


class ChosenOffsets(NamedTuple):
    """Offsets in Hz, as (low, high): the `band` of the figures, within that of the `spectra`."""

    band: tuple[float, float]
    spectra: tuple[float, float]

    @property
    def top(self) -> float:
        """The highest offset of the spectra."""
        return self.spectra[1]


def choose_offsets(
    band: Band, design: Design, output_rate: float, samples: int, record: str
) -> ChosenOffsets:
    """Fill in the open ends of `band`, and choose the range of the spectra.

    Args:
        band: What the caller asks for.
        design: The downconverter as it will run, without its low-pass and decimator.
        output_rate: The rate in Hz at which the caller's design gives its output.
        samples: How many ADC samples will be analysed. It is negative if the start-up takes more
            than there are.
        record: What a message calls those samples.

    Raises:
        ValueError: If the band reaches too high for the design, or too low for the record.
    """
    fs = design.sampling.fs
    asked_low, asked_high = _checked_ends(band, design)
    # The record shows no lower offset. Unlike `lowest_offset`, this is finite for a record that is
    # too short, whose refusal needs a band.
    record_limit = _FEWEST_PERIODS * fs / max(samples, 1)
    band_low = record_limit if asked_low is None else asked_low

    top = _default_top(design, output_rate, band_low)
    if asked_high is not None:
        top = max(top, asked_high)
    band_high = top if asked_high is None else asked_high

    # With its low end open, a band must still span an octave.
    must_reach = band_high / 2 if asked_low is None else asked_low
    if samples < _FEWEST_SAMPLES or record_limit > must_reach * (1 + _ROUNDING_ERROR):
        message = _too_short(record, must_reach, samples, design)
        an_octave_fits = record_limit <= (asked_high or _highest_offset(design)) / 2
        if samples >= _FEWEST_SAMPLES and an_octave_fits:
            allowed = hertz_text(record_limit * _JUST_ABOVE)
            message += f"; they allow {argument('band')} from {allowed}"
        raise ValueError(message)
    bottom = min(record_limit, must_reach)
    return ChosenOffsets(band=(band_low, band_high), spectra=(bottom, top))


def lowest_offset(fs: float, samples: int) -> float:
    """The lowest offset in Hz that so many `samples` can show. It is infinite if they show none."""
    if samples < _FEWEST_SAMPLES:
        return math.inf
    return _FEWEST_PERIODS * fs / samples


def _default_top(design: Design, output_rate: float, band_low: float) -> float:
    """The offset in Hz at which the spectra stop, unless the caller's band reaches further."""
    highest = _highest_offset(design)
    before_folding = output_rate / 8  # Beyond it, the caller's decimator begins to fold noise in.
    for_speed = design.sampling.fs / 64  # This leaves the analyser room to decimate.
    top = min(_DEFAULT_OF_USABLE * highest, before_folding, for_speed)
    if top < _NARROWEST_DEFAULT * band_low:
        return highest
    return top


def _checked_ends(band: Band, design: Design) -> Band:
    """The ends of `band`, once they are seen to be in order and within the design's reach."""
    name = argument("band")
    low, high = band
    if low is not None:
        low = checks.positive(f"the low end of {name}", low)
    if high is not None:
        high = checks.positive(f"the high end of {name}", high)
    if low is not None and high is not None and low >= high:
        raise ValueError(f"{name} must rise, and {hertz_text(low)} is not below {hertz_text(high)}")

    highest = _highest_offset(design)
    if high is not None and high > highest:
        raise ValueError(_too_high(high, design))
    if low is not None and low >= highest:
        raise ValueError(_too_high(low, design))
    return low, high


def folding_offset(sampling: Sampling) -> float:
    """The least offset in Hz at which a sideband folds over 0 or fs/2, onto the image's."""
    to_zero = abs(sampling.dc_spur)
    to_half_the_rate = sampling.fs / 2 - to_zero
    return min(to_zero, to_half_the_rate)


def _highest_offset(design: Design) -> float:
    """Four fifths of the way to the first offset at which the spectrum would be false, in Hz.

    That is where a sideband folds, or where a moving average or a least-squares filter has its
    first zero. The zeros of the other filters lie no nearer than the fold.
    """
    false_from = min(folding_offset(design.sampling), first_zero(design))
    return _USABLE * false_from


def _too_high(offset: float, design: Design) -> str:
    """The message for a band that reaches `offset` Hz, which is beyond what the design can show."""
    highest = _highest_offset(design)
    highest_of_any_design = _USABLE * folding_offset(design.sampling)
    false_from = hertz_text(highest / _USABLE)
    remedy = f"end it by {hertz_text(highest * _JUST_BELOW)}"
    if highest * (1 + _ROUNDING_ERROR) < highest_of_any_design:
        name = "moving average" if design.method == "moving-average" else "least-squares filter"
        cause = f"the {name} has a zero at {false_from}"
        reach = hertz_text(highest_of_any_design * _JUST_BELOW)
        remedy += f", or give {argument('method', 'two-sample')}, which reaches {reach}"
    else:
        cause = f"at {false_from} a sideband folds over 0 or half the sample rate"
    return f"{argument('band')} reaches {hertz_text(offset)}, but {cause}: {remedy}"


def _too_short(record: str, low: float, samples: int, design: Design) -> str:
    """The message for a `record` of so many `samples`, too few for a band from `low` Hz."""
    fs = design.sampling.fs
    needed = max(math.ceil(_FEWEST_PERIODS * fs / low), _FEWEST_SAMPLES)
    return (
        f"{record} is too short for a band from {hertz_text(low)}: that needs {needed} samples "
        f"({format_quantity(needed / fs, 's', 3)}) after the filters' start-up of "
        f"{startup_samples(design)}, and there are {max(samples, 0)}"
    )
