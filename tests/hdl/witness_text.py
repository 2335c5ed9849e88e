"""Finding the words and the assignments in a core's Verilog, by patterns and with no compiler."""

import re
from typing import NamedTuple

# A declaration of a word or of a memory. One inside a block is indented, and is left out.
DECLARATION = re.compile(
    r"^(?P<kind>input|output|reg|wire) (?P<signed>signed )?(?:\[(?P<top>[\d-]+):0\] )?"
    r"(?P<name>\w+)(?: \[0:(?P<last>[\d-]+)\])?(?: = [^;]+)?;",
    re.MULTILINE,
)
# An assignment that starts a line, or follows the label of a case.
ASSIGNMENT = re.compile(
    r"^ *(?:assign |(?P<label>\w+): )?(?P<target>\w+)(?P<index>\[[^;=]*\])? "
    r"(?P<operator><=|=) (?P<value>[^;]+);",
    re.MULTILINE,
)
# A name that is not part of a number such as 8'h0, and is not followed by an index.
WHOLE_NAME = re.compile(r"(?<![\w'$])[a-zA-Z]\w*\b(?![\[(])")


class Word(NamedTuple):
    """What a declaration says. `depth` is the number of words of a memory, and otherwise 0."""

    bits: int
    signed: bool
    depth: int
    is_input: bool


def number(text):
    """The value of a bound as MyHDL writes it: "17", or "18-1"."""
    first, *subtracted = map(int, text.split("-"))
    return first - sum(subtracted)


def word_of(declaration):
    """The `Word` in a match of `DECLARATION`."""
    return Word(
        bits=number(declaration["top"] or "0") + 1,
        signed=bool(declaration["signed"]),
        depth=number(declaration["last"]) + 1 if declaration["last"] else 0,
        is_input=declaration["kind"] == "input",
    )


def words_in(text):
    """The words that the module declares, by name."""
    return {match["name"]: word_of(match) for match in DECLARATION.finditer(text)}


def spliced(text, span, new):
    """`text` with `new` in the place of `span`, which is a start and an end."""
    start, end = span
    return text[:start] + new + text[end:]
