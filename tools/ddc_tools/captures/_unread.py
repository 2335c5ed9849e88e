"""The formats that are recognised only to be named and refused, each with what to do instead."""

import struct
from pathlib import Path
from typing import NamedTuple


class Unread(NamedTuple):
    """A format that is not read. Its `signature`, `endings` and `weak` are those of a `Format`.

    Attributes:
        name: What messages call it, in words that can follow "it is".
        advice: How to get the samples into a format that is read.
    """

    name: str
    advice: str
    signature: bytes | None = None
    endings: tuple[str, ...] = ()
    weak: bool = False


_FROM_THE_OSCILLOSCOPE = "save the waveform as CSV"

SDDS = Unread(
    "an SDDS file",
    "export a signal as text with the SDDS toolkit, as in 'sdds2stream FILE -page=1 "
    "-columns=NAME > signal.txt', or with -arrays=NAME for an array",
    signature=rb"SDDS\d\s",
)
SIGLENT = Unread("a Siglent oscilloscope's .bin file", _FROM_THE_OSCILLOSCOPE)
DAMAGED_ZIP = Unread("a damaged zip archive", "copy or save it again")
_SPREADSHEET = Unread(
    "a spreadsheet or another office document",
    "save the sheet as CSV",
    signature=rb"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1",  # The older Excel. The newer is a zip archive.
)

UNREAD = (
    _SPREADSHEET,
    Unread("a Saleae capture", "export it as CSV", signature=rb"<SALEAE>"),
    Unread("in Octave's binary format", "save it with -v7", signature=rb"Octave-1-[LB]"),
    Unread(
        "a value-change dump (VCD)",
        "it holds changes and not one value for each sample. From Vivado or SignalTap, export CSV "
        "instead (in Tcl, write_hw_ila_data -csv_file); in a simulation, write each valid sample "
        "with $fdisplay",
        # Any of the declarations with which a dump begins.
        signature=rb"\s*\$(date|version|timescale|comment|scope)\s.*\$end",
    ),
    Unread("a Yokogawa waveform", _FROM_THE_OSCILLOSCOPE, endings=(".wdf", ".wvf")),
    Unread("a PicoScope file", _FROM_THE_OSCILLOSCOPE, endings=(".psdata",)),
    Unread("a Parquet table", "save it as CSV or .npy", signature=rb"PAR1\x15"),
    Unread("FLAC audio", "convert it to WAV", signature=rb"fLaC[\0\x80]"),
    Unread(
        "a compressed file",
        "unpack it first",
        # gzip, bzip2, xz, Zstandard or 7-Zip.
        signature=rb"\x1f\x8b\x08|BZh[1-9]1AY|\xfd7zXZ|\x28\xb5\x2f\xfd|7z\xbc\xaf",
        weak=True,
    ),
)


def zip_archive(members: list[str]) -> Unread:
    """What a zip archive with no NumPy array is, to judge by the names of its `members`."""
    names = [member.lower() for member in members]
    if any(name.endswith(".sigmf-meta") for name in names):
        return Unread("a zipped SigMF recording", "unpack it, and name its .sigmf-meta file")
    if "xl/workbook.xml" in names or "content.xml" in names:
        return _SPREADSHEET
    if "metadata" in names and "version" in names:
        return Unread("a sigrok session", "export it as CSV or WAV")
    return Unread("a zip archive", "unpack it, and name the capture in it")


class _SiglentLayout(NamedTuple):
    """Where one revision of Siglent's header keeps the fields by which it is known, in bytes.

    Attributes:
        versions: What its first word may be. Empty if that is no version number.
        switches: For each channel, the place of a word that is 1 if it is on and 0 if not.
        rate: The place of the sample rate: a double, and then a code for its power of ten.
    """

    versions: tuple[int, ...]
    switches: tuple[int, ...]
    rate: int


# Siglent writes no signature. These places are those of RigolWFM's parsers, for revisions 0.1 to 5.
_SIGLENT_LAYOUTS = (
    _SiglentLayout(versions=(), switches=(0x44, 0xC0, 0x13C, 0x1B8), rate=0xAA8),
    _SiglentLayout(versions=(), switches=(0x44, 0xE8, 0x18C, 0x230), rate=0xDDC),
    _SiglentLayout(versions=(), switches=(0, 4, 8, 12), rate=0xF8),
    _SiglentLayout(versions=(2, 3), switches=(4, 8, 12, 16), rate=0x1EC),
    _SiglentLayout(versions=(4,), switches=(8, 12, 16, 20), rate=0x1F0),
    _SiglentLayout(versions=(5,), switches=(0x76, 0xF0, 0x194, 0x238), rate=0x1B78),
)
_SIGLENT_HEADER_BYTES = 0x2000
_SIGLENT_LARGEST_POWER = 16
_SIGLENT_MODEL_AT = 8  # Revision 6 names the model here.


def is_siglent(path: Path) -> bool:
    """Whether a file starts with the header of a Siglent oscilloscope's .bin file."""
    with path.open("rb") as file:
        head = file.read(_SIGLENT_HEADER_BYTES).ljust(_SIGLENT_HEADER_BYTES, b"\0")
    if _word(head, 0) == 6 and head.startswith(b"SDS", _SIGLENT_MODEL_AT):
        return True
    return any(_fits(head, layout) for layout in _SIGLENT_LAYOUTS)


def _fits(head: bytes, layout: _SiglentLayout) -> bool:
    """Whether the fields of `layout` make sense in a file's first bytes."""
    if layout.versions and _word(head, 0) not in layout.versions:
        return False
    switches = {_word(head, place) for place in layout.switches}
    # With no version to go by, a channel must be on, or a run of zeros would fit.
    if not switches <= {0, 1} or not (layout.versions or 1 in switches):
        return False
    rate, power = struct.unpack_from("<dI", head, layout.rate)
    return bool(1e-3 <= rate <= 1e12 and 0 < power <= _SIGLENT_LARGEST_POWER)


def _word(head: bytes, place: int) -> int:
    return int.from_bytes(head[place : place + 4], "little")
