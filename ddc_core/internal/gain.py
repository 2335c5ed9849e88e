"""A design taken apart into its filters, and the constant gain that they leave to the table."""

from typing import NamedTuple, Protocol

from ddc_core._least_squares import WindowFit
from ddc_core._lti import Filter
from ddc_core.sampling import Sampling


class Parts(NamedTuple):
    """A design taken apart. Each filter is at baseband and at the ADC's rate.

    Attributes:
        sampling: The ratio M/N and the sample rate.
        method: The name of the image filter.
        image: The filter that removes the image.
        dc: The filter that rejects the ADC's offset, or None.
        lowpass: The low-pass, or None. Behind the decimator, it is a function of z^D.
        decimate: The decimation factor D.
        highpass_pole: The pole p if `dc` is the high-pass (z - 1)/(z - p), and otherwise None.
        fit: What `image` was made from if it is the least-squares filter, and otherwise None.
    """

    sampling: Sampling
    method: str
    image: Filter
    dc: Filter | None
    lowpass: Filter | None
    decimate: int
    highpass_pole: float | None
    fit: WindowFit | None

    @property
    def filters(self) -> list[Filter]:
        """The filters that the design has. Their cascade is its whole response."""
        return [stage for stage in (self.image, self.dc, self.lowpass) if stage is not None]


class HasParts(Protocol):
    """A `Design`, for the modules that it imports, and that so cannot import it."""

    @property
    def _parts(self) -> Parts: ...


def constant_gain(design: HasParts) -> complex:
    """The mixer's 2, times the factors that bring the image filter and DC rejection to unit gain.

    The stream and the cores fold it into the oscillator's table. The low-pass's 1 - a is left to
    them, since a core rounds that pole.
    """
    parts = design._parts
    # Before it was normalised, each of these filters had a first tap of 1.
    gain = 2 * parts.image.b[0]
    if parts.dc is not None:
        gain *= parts.dc.b[0]
    return complex(gain)
