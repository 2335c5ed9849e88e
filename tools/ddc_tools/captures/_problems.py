"""How the readers warn and refuse, and the limits on a file's size."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager

MOST_SAMPLES = 2**40  # In a channel that is streamed.
MOST_BYTES = 2**33  # In a file, or an unpacked array, that is read whole.
MOST_CHANNELS = 2**16

EXTREMES = (
    "it holds pairs of least and greatest values, and not samples: acquire in the normal or sample "
    "mode, not with peak detect or an envelope"
)

_LINE_END_BYTES = 2  # An instrument may end its reply with these.
_GIB = 2**30
_LONGEST_CAUSE = 160  # Characters of a library's own message that are passed on.
_LONGEST_LINE = 60  # Characters of a file's line that a message quotes.


class CaptureWarning(UserWarning):
    """Something in a capture may make its envelope other than you expect."""


def warn(message: str) -> None:
    """Issue a `CaptureWarning`."""
    warnings.warn(message, CaptureWarning, stacklevel=2)


def warn_of_rest(size: int, after: str = "the samples that the header counts") -> None:
    """Warn that `size` bytes of the file are not read, unless they could be a mere line end."""
    if size > _LINE_END_BYTES:
        warn(f"{size} more bytes follow {after}, and are left out")


def not_against_time(unit: str) -> str:
    """The refusal of a record whose horizontal axis is in this `unit`."""
    return (
        f"its horizontal axis is in {unit!r}, so it holds a spectrum or another result, and not "
        "samples in time: save the channel's own waveform"
    )


def quoted(line: str) -> str:
    """The start of a line of the file, in quotes, for a message."""
    return repr(line.strip()[:_LONGEST_LINE])


def check_size(what: str, size: int) -> None:
    """Refuse to read `size` bytes into memory if that is past the limit. `what` names them."""
    if size > MOST_BYTES:
        raise ValueError(
            f"{what} takes {size / _GIB:.1f} GiB, and the limit for a format that is read whole "
            f"is {MOST_BYTES // _GIB} GiB: save it as .npy, HDF5 or plain binary, which stream"
        )


@contextmanager
def damaged(kind: str) -> Iterator[None]:
    """Turn whatever a library raises on a broken file into one message.

    Args:
        kind: The format's name, as in "this HDF5 file".
    """
    try:
        yield
    except (MemoryError, PermissionError):
        raise  # These are no fault of the file's contents.
    except Exception as error:
        on_one_line = " ".join(str(error).split())
        cause = on_one_line[:_LONGEST_CAUSE] or type(error).__name__
        raise ValueError(f"this {kind} file is damaged or not supported ({cause})") from error
