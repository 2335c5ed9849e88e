"""From a file's bytes to text with plain line ends."""

import codecs
import re

from ddc_core.internal.arguments import argument

BYTES_JUDGED = 4096  # The encoding is told from this many at the start of a file.

# UTF-32 comes first, since its little-endian mark begins with that of UTF-16.
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_REPLACEMENTS = {
    "\r\n": "\n",
    "\r": "\n",
    "\x85": "\n",  # Next line.
    "\u2028": "\n",  # Line separator.
    "\ufeff": "",  # Byte-order mark.
    "\u200b": "",  # Zero-width space.
    "\u2212": "-",  # Minus sign.
    "\xa0": " ",  # No-break space.
    "\u202f": " ",  # Narrow no-break space.
}
_END_PADDING = "\0\x1a"  # Zeros that fill a last block, and the end-of-file mark of DOS.
# The control characters, but for tabs, line ends and form feeds.
_CONTROL_CHARACTER = re.compile(r"[\0-\x08\x0e-\x1f]")


def binary_advice() -> str:
    """What to tell the caller of a file in which no text, or no table, was found."""
    return (
        f"if it is headerless binary, give {argument('dtype')} (such as int16) and "
        f"{argument('channels')}; if it is in an instrument's own format, export it as CSV"
    )


def is_binary(head: bytes, encoding: str | None) -> bool:
    """Whether over 4 % of a file's first characters are control characters: too many for text."""
    try:
        text = head.decode(encoding or _guess_encoding(head), errors="replace")
    except LookupError:
        raise ValueError(f"{argument('encoding')} {encoding!r} is not a text encoding") from None
    text = text.rstrip(_END_PADDING)
    return len(_CONTROL_CHARACTER.findall(text)) > len(text) / 25


def decode(data: bytes, encoding: str | None) -> str:
    """The text of a file, with plain line ends, spaces and minus signs.

    With no `encoding`, it is guessed. A byte that does not fit the encoding is never an error.
    """
    chosen = encoding or _guess_encoding(data[:BYTES_JUDGED])
    try:
        text = data.decode(chosen)
    except UnicodeError:
        if not encoding and chosen == "utf-8":
            # Digits are the same in every code page, so at worst a name comes out wrong.
            chosen = "cp1252"
        text = data.decode(chosen, errors="replace")
        text = text.removeprefix(codecs.BOM_UTF8.decode("cp1252"))
    del data  # It may be gigabytes.

    for unusual, plain in _REPLACEMENTS.items():
        if unusual[0] in text:  # A search for one character is much faster than a replacement.
            text = text.replace(unusual, plain)
    return text.rstrip(_END_PADDING)


def _guess_encoding(head: bytes) -> str:
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if head.startswith(mark):
            return encoding
    # In UTF-16 with no mark, the upper byte of each ASCII character is zero.
    if _is_mostly_zero(head[1::2]):
        return "utf-16-le"
    if _is_mostly_zero(head[0::2]):
        return "utf-16-be"
    return "utf-8"


def _is_mostly_zero(data: bytes) -> bool:
    return data.count(0) > 0.8 * len(data)
