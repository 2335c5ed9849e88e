"""A capture whose samples are an array of the caller's, with no file behind it."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ddc_core.internal import checks
from ddc_core.internal.arguments import argument
from ddc_tools.captures._capture import CHUNK, WHY_NO_GAPS, Capture, are_usable
from ddc_tools.captures._words import FIRST_SAMPLES, Words, width_of_type


class ArrayCapture(Capture):
    """One channel of real samples in memory. The array is never changed, nor copied whole.

    It has no `path` and no sample rate.

    Args:
        samples: An array, or anything that NumPy makes one of, such as a list or a pandas Series.
        given_as: The argument that the caller gave the samples as, which messages name.
        channel: The channel's name in reports, unless the samples have a `name` of their own.

    Raises:
        ValueError: If the samples are not one channel of finite real numbers.
    """

    def __init__(self, samples: ArrayLike, *, given_as: str, channel: str) -> None:
        self.given_as = given_as
        self._samples = _one_channel(samples, argument(given_as))
        own_name = getattr(samples, "name", None)

        self.path = None  # type: ignore[assignment]
        self.channel = own_name if own_name and isinstance(own_name, str) else channel
        self.fs = None
        self.fs_source = None
        self.bits = width_of_type(self._samples.dtype)
        self._rows = range(len(self._samples))
        self._files = []
        self._coding_doubt = None

    def __repr__(self) -> str:
        return f"<Capture {self.channel!r} of an array: {len(self)} samples>"

    def read(self, start: int = 0, stop: int | None = None) -> NDArray[Any]:
        """A copy of the samples from `start` up to `stop`, in this machine's byte order."""
        native = self._samples.dtype.newbyteorder("=")
        return np.array(self._samples[start:stop], dtype=native)

    def chunks(self, size: int | None = None) -> Iterator[NDArray[Any]]:
        """All the samples, `size` at a time."""
        size = CHUNK if size is None else checks.whole("size", size)
        return (self.read(start, start + size) for start in range(0, len(self), size))

    def coding_doubt(self) -> str | None:
        """The warning that a file of these samples would get if their coding looks wrong."""
        words = Words(self.bits, coding=None)
        doubt = words.doubt(self._samples[:FIRST_SAMPLES], in_memory=True)
        if doubt is None:
            return None
        return f"in {argument(self.given_as)}, {doubt}"

    def is_view_of(self, other: "ArrayCapture") -> bool:
        """Whether the two are the very same samples in memory, as `x[:, 0]` is each time."""
        return bool(self._samples.__array_interface__ == other._samples.__array_interface__)


def _one_channel(samples: ArrayLike, name: str) -> NDArray[Any]:
    """`samples` as a 1-D array of finite real numbers. Messages call them `name`."""
    try:
        array = np.asarray(samples)
    except ValueError:
        raise ValueError(f"{name} must be one channel (1-D), and has rows of its own") from None
    if array.ndim == 0:
        raise ValueError(
            f"{name} must be an array of samples, a path or a Capture, and is of type "
            f"{type(samples).__name__}"
        )
    if array.ndim > 1:
        raise ValueError(
            f"{name} must be one channel (1-D), and has the shape {array.shape}: "
            "give one column or row of it"
        )
    if len(array) == 0:
        raise ValueError(f"{name} has no samples")
    if array.dtype.kind == "c":
        raise ValueError(f"{name} is complex: the input must be real, as an ADC gives it")
    if array.dtype.kind not in "biuf":
        raise ValueError(f"{name} must hold real numbers, and its dtype is {array.dtype}")
    if isinstance(samples, np.ma.MaskedArray) and np.any(samples.mask):
        first_masked = int(np.argmax(samples.mask))
        raise ValueError(f"sample {first_masked} of {name} is masked, and {WHY_NO_GAPS}")
    if array.dtype.kind == "f":
        _refuse_missing_samples(array, name)
    return array


def _refuse_missing_samples(array: NDArray[Any], name: str) -> None:
    """Refuse NaN, infinity and an instrument's stand-ins for them, a chunk at a time."""
    for start in range(0, len(array), CHUNK):
        usable = are_usable(array[start : start + CHUNK])
        if not usable.all():
            first_bad = start + int(usable.argmin())
            raise ValueError(
                f"sample {first_bad} of {name} is {array[first_bad]:g}, which is not a sample, "
                f"and {WHY_NO_GAPS}"
            )
