"""The formats, and how each is told from a file's first bytes and its name.

A new binary format needs a `Reader`, and a `Format` in `FORMATS`. An instrument's reader goes in
`_instruments`, where `isf` is a short example. `_record` describes what a reader returns.
`_unread` lists the formats that are only named and refused.
"""

import re
import stat
import zipfile
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

from ddc_tools.captures import _binary, _hdf5, _matlab, _sigmf, _text, _unread, _wav
from ddc_tools.captures._instruments import ila, isf, keysight, lecroy, scopes, tdms, tektronix
from ddc_tools.captures._record import Channel, ReadOptions

Reader = Callable[[Path, ReadOptions], list[Channel]]

_HEAD_BYTES = 2056  # Enough for HDF5's signature, which may start as late as byte 2048.


class Format(NamedTuple):
    """A file format, and how to recognise it.

    Attributes:
        name: What messages call it, in words that can follow "this is".
        read: Its reader.
        signature: A regular expression for the file's first bytes, in which a dot is any byte.
        endings: How the name of such a file ends, in lower case. A binary file with no known
            signature, or a damaged one, is told by this.
        weak: Whether the signature is so short that headerless samples could begin with it. It is
            then passed over if the caller gives a `dtype`.
        takes_text_options: Whether `encoding`, `decimal`, `radix` and `data_line` apply.
    """

    name: str
    read: Reader
    signature: bytes | None = None
    endings: tuple[str, ...] = ()
    weak: bool = False
    takes_text_options: bool = False


def _refused(unread: _unread.Unread) -> Format:
    """A format that is recognised but not read, whose reader says what to do instead."""

    def read(path: Path, options: ReadOptions) -> list[Channel]:
        raise ValueError(f"it is {unread.name}, which is not read: {unread.advice}")

    return Format(unread.name, read, unread.signature, unread.endings, unread.weak)


# These four have no signature of their own, so `format_of` names each.
TEXT = Format("text", _text.read_text, takes_text_options=True)
RAW = Format("headerless binary", _binary.read_raw)
_ILA = Format("a Vivado .ila archive", ila.read, takes_text_options=True)
_SIGMF = Format("SigMF", _sigmf.read_sigmf)

# 128 bytes of text, which end with a mark for the byte order. Version 7.3 is HDF5.
_MATLAB = Format("MATLAB", _matlab.read_mat, signature=rb"MATLAB.{120}(IM|MI)")
# Any zip archive: the header of its first member, or the end of an empty one.
_NPZ = Format(".npz", _binary.read_npz, signature=rb"PK(\x03\x04|\x05\x06)")
_SDDS = _refused(_unread.SDDS)

# The first whose signature matches is taken.
FORMATS = (
    Format(".npy", _binary.read_npy, signature=rb"\x93NUMPY"),
    Format(
        "HDF5",
        _hdf5.read_hdf5,
        # A block of the user's own may come first. MATLAB 7.3 keeps its header there.
        signature=rb"(.{512}|.{1024}|.{2048})?\x89HDF\r\n\x1a\n",
    ),
    Format(
        "WAV",
        _wav.read_wav,
        # Little-endian, big-endian or 64-bit, and then the file's size.
        signature=rb"(RIFF|RIFX|RF64)....WAVE",
    ),
    _MATLAB,
    _NPZ,
    Format(
        "a LeCroy trace",
        lecroy.read,
        # The length of the block, and an echo of the query, may come first.
        signature=rb".{0,64}WAVEDESC\0",
        endings=(".trc",),
    ),
    Format(
        "a Tektronix waveform",
        tektronix.read,
        # Two bytes for the byte order and then the version, or the mark of the older layout.
        signature=rb"..:WFM#00|.{0,3}LLWFM",
    ),
    Format("a Tektronix ISF file", isf.read, signature=isf.SIGNATURE, endings=(".isf",)),
    Format(
        "a Keysight waveform",
        keysight.read,
        # The version and the file's size. Zero bytes soon follow, which rule out a line of text.
        signature=rb"AG(01|03|10)....[^\n]{0,7}\0",
    ),
    Format(
        "a Rohde & Schwarz waveform",
        scopes.read_rohde_schwarz,
        # Of the pair of files, only the settings have a signature.
        signature=rb'<\?xml.*<Database[^>]*SaveItemType="Data"',
        endings=(".wfm.bin",),
    ),
    Format(
        "a Rigol waveform",
        scopes.read_rigol,
        # A .bin file, which starts as Keysight's does.
        signature=rb"RG0[13]....[^\n]{0,7}\0",
    ),
    Format(
        "an oscilloscope's waveform",
        scopes.read_rigol,
        # The first four bytes of a .wfm file, for several families of Rigol's.
        signature=rb"\xa5\xa5(\xa4\x01|[\x00\x38]\x00)|\xa1\xa5\0\0",
        endings=(".wfm",),
        weak=True,
    ),
    Format(
        "LabVIEW TDMS",
        tdms.read,
        # The samples (m) or their index (h), and then a word of flags.
        signature=rb"TDS[mh].\0\0\0",
        endings=(".tdms",),
    ),
    _SDDS,
    *(_refused(unread) for unread in _unread.UNREAD),
)


def format_of(path: Path, options: ReadOptions) -> Format:
    """The file's format: by its signature, else by the options and its name, else text."""
    head = _first_bytes(path)
    if options.dtype and options.header_bytes is not None:
        return RAW  # The caller knows the layout, whatever the header looks like.
    is_binary = _text.is_binary(head, options.encoding)

    by_signature = _by_signature(head, skip_weak=bool(options.dtype))
    if by_signature is _NPZ:
        return _by_members(path)
    if by_signature is _SDDS and options.data_line and not is_binary:
        return TEXT  # Past its header, SDDS in ASCII is a plain table.
    if by_signature is not None:
        return by_signature
    if path.suffix.lower() in (".bin", "") and _unread.is_siglent(path):
        return _refused(_unread.SIGLENT)

    # Rohde & Schwarz's file of samples has a header, though no signature.
    if options.dtype and not path.name.lower().endswith(".wfm.bin"):
        return RAW
    return _by_name(path.name.lower(), head, is_binary)


def _first_bytes(path: Path) -> bytes:
    if not stat.S_ISREG(path.stat().st_mode):
        raise ValueError("it is not a regular file: a folder, a pipe or a device cannot be read")
    with path.open("rb") as file:
        head = file.read(_HEAD_BYTES)
    if not head:
        raise ValueError("the file is empty")
    return head


def _by_signature(head: bytes, *, skip_weak: bool) -> Format | None:
    for candidate in FORMATS:
        if candidate.signature is None or (candidate.weak and skip_weak):
            continue
        if re.match(candidate.signature, head, re.DOTALL):
            return candidate
    return None


def _by_name(name: str, head: bytes, is_binary: bool) -> Format:
    """The format of a file that has no known signature. Its `name` is in lower case."""
    if name.endswith((".sigmf", ".sigmf-meta", ".sigmf-data")):
        return _SIGMF
    if name.endswith(".mat"):
        # Version 4 has no signature, and starts with a small 32-bit number.
        is_version_4 = is_binary and b"\0" in head[:4]
        if is_version_4 or head.startswith(b"MATLAB"):
            return _MATLAB
    if is_binary:
        for candidate in FORMATS:
            if name.endswith(candidate.endings):
                return candidate
    return TEXT


def _by_members(path: Path) -> Format:
    """The format of a zip archive."""
    if path.name.lower().endswith(".ila"):
        return _ILA
    try:
        with zipfile.ZipFile(path) as archive:
            members = archive.namelist()
    except Exception:  # What follows says that it is damaged.
        is_numpy = path.suffix.lower() in (".npz", "")
        return _NPZ if is_numpy else _refused(_unread.DAMAGED_ZIP)
    if "waveform.dmp" in members:
        return _ILA
    if any(member.endswith(".npy") for member in members):
        return _NPZ
    return _refused(_unread.zip_archive(members))
