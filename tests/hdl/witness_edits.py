"""Automatic edits to a core's Verilog, of the kinds that a person or a faulty generator makes.

Each kind is a function of the text and a random generator. It yields every edit that it can make,
as a tuple of changes, and each change is a span of the text with what takes its place.
"""

import re
from collections.abc import Callable
from typing import NamedTuple

from hdl.witness_text import ASSIGNMENT, DECLARATION, WHOLE_NAME, number, spliced, words_in

_OTHER_OPERATOR = {"+": "-", "-": "+", "<<": ">>>", "==": "!=", "!=": "==", "&&": "||", "||": "&&"}


class Edit(NamedTuple):
    """An edited core.

    Attributes:
        kind: The function that made it.
        change: The lines that changed, for a message.
        text: The edited Verilog.
        meaning: The Verilog that gives, in wide words, the values that `text` must have. An edit
            that only picks bits must change no value, so its meaning is the unedited text.
    """

    kind: Callable
    change: str
    text: str
    meaning: str


def _assignments(text):
    """The assignments to the module's words, without the many entries of its tables."""
    words = words_in(text)
    for match in ASSIGNMENT.finditer(text):
        if match["target"] in words and not match["label"]:
            yield match


def _in_values(pattern, text):
    """The matches of `pattern` in the right sides of the assignments."""
    for assignment in _assignments(text):
        yield from re.compile(pattern).finditer(text, *assignment.span("value"))


def _inner_declarations(text):
    """The declarations of words of several bits, other than the ports."""
    declarations = list(DECLARATION.finditer(text))
    ports = {match["name"] for match in declarations if match["kind"] in ("input", "output")}
    return [match for match in declarations if match["top"] and match["name"] not in ports]


def narrow_word(text, rng):
    for match in _inner_declarations(text):
        top = number(match["top"]) - rng.choice([1, 1, 2, 3])
        if top > 0:
            yield ((match.span("top"), str(top)),)


def widen_word(text, rng):
    for match in _inner_declarations(text):
        yield ((match.span("top"), str(number(match["top"]) + rng.choice([1, 4]))),)


def drop_signed(text, rng):
    for match in _inner_declarations(text):
        if match["signed"]:
            yield ((match.span("signed"), ""),)


def insert_slice(text, rng):
    words = words_in(text)
    for assignment in _assignments(text):
        if re.search("[{~]", assignment["value"]):
            continue  # There a word's width matters even if it loses no bit.
        for name in WHOLE_NAME.finditer(text, *assignment.span("value")):
            word = words.get(name[0])
            if word and word.bits > 4:
                sliced = f"{name[0]}[{word.bits - 1 - rng.choice([1, 1, 2, 3])}:0]"
                keeps_sign = word.signed and rng.random() < 0.8
                yield ((name.span(), f"$signed({sliced})" if keeps_sign else sliced),)


def narrow_slice(text, rng):
    for match in _in_values(r"\[([\d-]+):(\d+)\]", text):
        top = number(match[1]) - 1
        if top >= int(match[2]):
            yield ((match.span(1), str(top)),)


def silence_width_warning(text, rng):
    """Narrow a word, and slice what is assigned to it to match."""
    declarations = {match["name"]: match for match in _inner_declarations(text)}
    words = words_in(text)
    for assignment in _assignments(text):
        declaration = declarations.get(assignment["target"])
        source = words.get(assignment["value"])
        if declaration and source:
            top = min(number(declaration["top"]), source.bits - 1) - 1
            sliced = f"{assignment['value']}[{top}:0]"
            if top > 0:
                yield (declaration.span("top"), str(top)), (assignment.span("value"), sliced)


def shift_without_sign(text, rng):
    for match in _in_values(">>>", text):
        yield ((match.span(), ">>"),)


def drop_saturation(text, rng):
    """Slice the outputs to their width, and in half of the edits hold `overflow` low."""
    words = words_in(text)
    slices = []
    flags = []
    for assignment in _assignments(text):
        if assignment["operator"] != "<=":
            continue
        if re.fullmatch(r"\w+_fitted_[iq]", assignment["value"]):
            unclipped = assignment["value"].replace("fitted", "rounded")
            top = words[assignment["target"]].bits - 1
            slices.append((assignment.span("value"), f"{unclipped}[{top}:0]"))
        elif "clipped" in assignment["value"]:
            flags.append((assignment.span("value"), "0"))
    if slices:
        yield (rng.choice(slices),)
        yield (*slices, *flags)


def change_constant(text, rng):
    for match in _in_values(r"(?:(?<=[ (-])|(?<='sd))\d+(?![\w':\]])", text):
        old = int(match[0])
        is_shift = text[: match.start()].endswith(("<< ", ">> "))
        near = [old + 1, abs(old - 1)]
        far = [2 * old + 2, old + 2 ** rng.randrange(4, 40)]
        yield ((match.span(), str(rng.choice(near if is_shift else near + far))),)


def change_operator(text, rng):
    for match in _in_values(r"(?<= )(\+|-|<<|==|!=|&&|\|\|)(?= )", text):
        yield ((match.span(), _OTHER_OPERATOR[match[0]]),)


def drop_reset(text, rng):
    for branch in re.finditer(r"if \(\w*(rst|clear)( == 1)?\) begin\n(.*?)\bend\b", text, re.S):
        for assignment in ASSIGNMENT.finditer(text, *branch.span(3)):
            if assignment["operator"] == "<=":
                yield ((assignment.span(), ""),)


def drop_condition(text, rng):
    """Let a block run on every clock that should wait for a sample, or for some other flag."""
    for match in re.finditer(r"^ +(?:end )?(?:else )?if \((\w+)\) begin$", text, re.MULTILINE):
        yield ((match.span(1), "1'b1"),)


_PICKING_BITS = (
    insert_slice,
    narrow_slice,
    silence_width_warning,
    shift_without_sign,
    drop_saturation,
)
KINDS = (
    *_PICKING_BITS,
    narrow_word,
    widen_word,
    drop_signed,
    change_constant,
    change_operator,
    drop_reset,
    drop_condition,
)
MOSTLY_HARMLESS = {widen_word, shift_without_sign}
# How many edits of a kind a core gets, if it has so many places for them.
_EDITS_OF_A_KIND = {insert_slice: 5, narrow_word: 3, change_constant: 3, change_operator: 3}
_EDITS_OF_OTHER_KINDS = 2


def drawn_edits(text, rng):
    """Some edits of each kind that `text` has a place for."""
    for kind in KINDS:
        possible = list(kind(text, rng))
        wanted = _EDITS_OF_A_KIND.get(kind, _EDITS_OF_OTHER_KINDS)
        for changes in rng.sample(possible, min(wanted, len(possible))):
            yield _applied(kind, changes, text)


def _applied(kind, changes, text):
    edited = text
    described = []
    for (start, end), new in sorted(changes, reverse=True):
        edited = spliced(edited, (start, end), new)
        before = text[text.rfind("\n", 0, start) + 1 : start]
        after = text[end : text.index("\n", end)]
        described.append(f"{before}«{text[start:end]} → {new}»{after}".strip())
    meaning = text if kind in _PICKING_BITS else edited
    return Edit(kind, " ".join(described), edited, meaning)
