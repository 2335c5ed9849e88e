"""Products of a signal and the oscillator, at full width.

An FPGA's multipliers are scarce, and take 18 bits on each input. `multiply` therefore builds a
product in one of four ways, according to the table that the coefficient comes from:

- IQ sampling's table needs no multiplier at all (`_select.py`).
- A tunable table whose entries reach `DIGIT_LIMIT` takes one multiplier, and a top digit in logic.
- A table that fits a multiplier takes a plain product.
- A wider table is cut into a top part and a bottom part, unless the synthesiser can do as well.
"""

from myhdl import always_comb, block, concat

from ddc_hdl.arithmetic._basic import delay, rescale, strobes, subtract
from ddc_hdl.arithmetic._constants import constant
from ddc_hdl.arithmetic._oscillator import lookup
from ddc_hdl.arithmetic._select import select
from ddc_hdl.arithmetic._signals import (
    Instances,
    Link,
    Signal,
    flag,
    named,
    named_as,
    signed,
    unsigned,
)
from ddc_hdl.arithmetic._tables import DIGIT_LIMIT, MULTIPLIER_BITS, OscillatorTable

# A bottom part of so few bits is not worth a multiplier of its own. A tunable table has up to three
# more bits, for its gain of 2 and its free phase, and those must not cost a multiplier either.
_LOGIC_BITS = 3
_TUNABLE_LOGIC_BITS = 6


def products(source: Link, table: OscillatorTable) -> Link:
    """A new link that is wide enough for the real samples of `source` times `table`."""
    return source.mixed(source.bits + table.bits)


@block
def mixer(
    clk: Signal, rst: Signal, source: Link, sink: Link, table: OscillatorTable, registered: bool
) -> Instances:
    """Drive `sink` with the real sample x[k] times table[k], a clock later if `registered`."""
    (entry,), parts = lookup(clk, rst, source, table)
    parts += named(strobe=strobes(clk, rst, source, sink, registered))
    for arm in sink.data:
        times = multiply(clk, rst, source.real(arm), entry[arm], sink.data[arm], table, registered)
        parts += named_as(arm, times)
    return parts


@block
def multiply(
    clk: Signal,
    rst: Signal,
    x: Signal,
    coefficient: Signal,
    product: Signal,
    table: OscillatorTable,
    registered: bool,
    *,
    less: Signal | int = 0,
    dropped: int = 0,
) -> Instances:
    """product = x·coefficient - `less`.

    Args:
        coefficient: The real or the imaginary part of an entry of `table`.
        registered: Whether a register follows the multiplier, so that the product takes a clock.
        less: A signal or a constant, which is subtracted after that register.
        dropped: How many low bits of x·coefficient are cleared. It applies only if the table
            `has_digit`.
    """
    bits = len(x) + len(coefficient)
    if not table.needs_multiplier:
        picked = signed(bits)
        return named(
            pick=select(clk, rst, x, coefficient, picked, table.magnitudes, registered),
            less=subtract(picked, less, product),
        )

    if table.has_digit:
        with_digit = _with_digit(
            clk, rst, x, coefficient, product, registered=registered, less=less, dropped=dropped
        )
        return named(digit=with_digit)

    cut = len(coefficient) - MULTIPLIER_BITS  # The bits that do not fit a multiplier.
    most_in_logic = _TUNABLE_LOGIC_BITS if table.tunable else _LOGIC_BITS
    in_logic = cut <= most_in_logic
    # With a narrow x, the synthesiser can be left to share a wide coefficient among multipliers.
    left_to_synthesis = not in_logic and len(x) <= MULTIPLIER_BITS
    if cut <= 0 or left_to_synthesis:
        raw = signed(bits)
        held = signed(bits)
        return named(
            times=_times(x, coefficient, raw),
            product=delay(clk, rst, raw, held, registered),
            less=subtract(held, less, product),
        )

    # coefficient = top·2^cut + bottom, so product = high·2^cut + rest, where high = x·top and
    # rest = x·bottom - less. The top part passes the multiplier and then one adder, as an uncut
    # coefficient would. All the other work is done on the bottom part.
    top = signed(MULTIPLIER_BITS)
    bottom = signed(cut + 1)
    high_raw = signed(len(x) + len(top))
    high = signed(len(x) + len(top))
    low_raw = signed(len(x) + cut)
    low = signed(len(x) + cut)
    rest = signed(max(len(low), _signed_bits(less)) + 1)
    rest_top = signed(len(rest) - cut)
    upper_bits = len(product) - cut
    upper = signed(upper_bits)

    @always_comb
    def cut_up() -> None:
        """The coefficient is wider than a multiplier, so its bottom bits multiply apart."""
        top.next = coefficient >> cut
        bottom.next = coefficient[cut:]

    @always_comb
    def align() -> None:
        rest_top.next = rest >> cut

    @always_comb
    def add() -> None:
        upper.next = high + rest_top

    @always_comb
    def join() -> None:
        product.next = concat(upper[upper_bits:], rest[cut:]).signed()

    times_bottom = _times_in_logic if in_logic else _times
    parts = named(
        times_top=_times(x, top, high_raw),
        times_bottom=times_bottom(x, bottom, low_raw),
        high=delay(clk, rst, high_raw, high, registered),
        low=delay(clk, rst, low_raw, low, registered),
        less=subtract(low, less, rest),
    )
    return [cut_up, *parts, align, add, join]


def _signed_bits(operand: Signal | int) -> int:
    """The width of a signal, or a width that holds a constant and its sign."""
    if isinstance(operand, int):
        return operand.bit_length() + 1
    return len(operand)


def bits_in_logic(x: Signal, table: OscillatorTable) -> int:
    """How many bottom bits of a fixed table multiply `x` in logic, beside one multiplier.

    It is 0 where `multiply` builds the product in any other way, and must follow that choice.
    """
    if table.tunable or not table.needs_multiplier or len(x) > MULTIPLIER_BITS:
        return 0
    cut = table.bits - MULTIPLIER_BITS
    return cut if 0 < cut <= _LOGIC_BITS else 0


@block
def halves(
    clk: Signal, rst: Signal, x: Signal, coefficient: Signal, *, high: Signal, low: Signal, cut: int
) -> Instances:
    """A product in two halves, a clock later: x·coefficient = `high`·2^`cut` + `low`.

    `high` comes from a multiplier, and `low` from the coefficient's `cut` bottom bits, in logic.
    """
    top = signed(MULTIPLIER_BITS)
    bottom = signed(cut + 1)
    high_raw = signed(len(high))
    low_raw = signed(len(low))

    @always_comb
    def part() -> None:
        top.next = coefficient >> cut
        bottom.next = coefficient[cut:]

    parts = named(
        times_top=_times(x, top, high_raw),
        times_bottom=_times_in_logic(x, bottom, low_raw),
        high=delay(clk, rst, high_raw, high),
        low=delay(clk, rst, low_raw, low),
    )
    return [part, *parts]


@block
def _with_digit(
    clk: Signal,
    rst: Signal,
    x: Signal,
    coefficient: Signal,
    product: Signal,
    *,
    registered: bool,
    less: Signal | int,
    dropped: int,
) -> Instances:
    """`multiply`, for coefficient = digit·2^18 + bottom, with a digit of -1, 0 or 1.

    The bottom is the coefficient's lowest 18 bits, read as a signed number. This reaches three
    times as far as a multiplier does, and the digit touches only the top of the sum:

        product = x·bottom - (-digit·x·2^18 + less) = low - (high·2^18 + less) = low - rest
    """
    cut = MULTIPLIER_BITS
    bottom_sign = cut - 1
    bottom = signed(cut)
    top = signed(len(coefficient) - cut + 1)  # From the bottom's sign bit up.

    exact_raw = signed(len(x) + cut)  # x·bottom
    exact = signed(len(x) + cut)  # The same, after the register.
    coarse = signed(len(exact) - dropped)  # The same, without its dropped bits.
    low = signed(len(exact))  # The same, with zeros in their place.
    is_plus = flag()  # The digit is 1.
    is_minus = flag()  # The digit is -1. Otherwise the top bits are copies of the bottom's sign.
    plain = signed(len(x) + 1)  # x
    one_less = signed(len(x) + 1)  # x - 1
    high_raw = signed(len(x) + 1)  # -digit·x
    high = signed(len(x) + 1)  # The same, after the register.
    rest = signed(max(_signed_bits(less), len(high) + cut) + 1)

    @always_comb
    def cut_up() -> None:
        """The coefficient is wider than a multiplier: what is over counts -1, 0 or 1 times."""
        bottom.next = coefficient[cut:].signed()
        top.next = coefficient >> bottom_sign
        plain.next = x

    @always_comb
    def decrement() -> None:
        """-x is ~(x - 1), and the inversion is free in the choice that follows."""
        one_less.next = plain - 1

    @always_comb
    def decode() -> None:
        is_plus.next = top > 0
        is_minus.next = top < -1

    @always_comb
    def choose() -> None:
        """Minus the digit times x, since it joins what is subtracted."""
        high_raw.next = ~one_less if is_plus else plain if is_minus else 0

    @always_comb
    def finish() -> None:
        product.next = low - rest

    # The register follows the multiplier directly, so that it can be the multiplier's own.
    parts = named(
        times=_times(x, bottom, exact_raw),
        product=delay(clk, rst, exact_raw, exact, registered),
        drop=rescale(exact, coarse, -dropped),
        clear=rescale(coarse, low, dropped),
        high=delay(clk, rst, high_raw, high, registered),
        less=add_above(high, less, rest, cut),
    )
    return [cut_up, decrement, decode, choose, *parts, finish]


def as_multiplied(entry: int, table: OscillatorTable) -> int:
    """The value that the hardware multiplies by, when `entry` has been written into `table`.

    That is the entry itself, unless it lies beyond `DIGIT_LIMIT`. A word has room for such an
    entry, whose digit would be ±2, but the hardware takes that digit as ±1.
    """
    if table.has_digit:
        digit_step = 1 << MULTIPLIER_BITS
        if entry >= DIGIT_LIMIT:
            return entry - digit_step
        if entry < -DIGIT_LIMIT:
            return entry + digit_step
    return entry


@block
def add_above(high: Signal, other: Signal | int, total: Signal, cut: int) -> Instances:
    """total = `high`·2^`cut` + `other`, where `other` is a signal or a constant.

    Only the bits from `cut` up pass an adder, and the lower bits of `other` are wired through. If
    it were written as one sum, a synthesiser would merge it with the next sum, which costs two more
    logic cells for each bit.
    """
    bits = len(total) - cut
    upper = signed(bits)
    if isinstance(other, int):
        quotient, remainder = divmod(other, 1 << cut)
        lower = unsigned(cut)

        @always_comb
        def join() -> None:
            total.next = concat(upper[bits:], lower).signed()

        parts = named(top=subtract(high, -quotient, upper), bottom=constant(lower, remainder))
        return [*parts, join]

    other_top = signed(len(other) - cut)

    @always_comb
    def align() -> None:
        other_top.next = other >> cut

    @always_comb
    def add() -> None:
        upper.next = high + other_top

    @always_comb
    def append() -> None:
        total.next = concat(upper[bits:], other[cut:]).signed()

    return [align, add, append]


@block
def _times(x: Signal, coefficient: Signal, product: Signal) -> Instances:
    """product = x·coefficient, which a synthesiser gives to the FPGA's multipliers."""

    @always_comb
    def full() -> None:
        product.next = x * coefficient

    return [full]


@block
def _times_in_logic(x: Signal, coefficient: Signal, product: Signal) -> Instances:
    """product = x·coefficient by long multiplication, which uses adders and no multiplier.

    The coefficient has only a few bits, and must not be negative.
    """
    places = len(coefficient) - 1  # All but the sign bit.
    wide = signed(len(product))

    @always_comb
    def widen() -> None:
        wide.next = x

    # Each row adds to the total of the rows before it. The first has none to add to.
    subtotals = tuple(signed(len(product)) for _ in range(places - 1))
    totals = (None, *subtotals, product)
    parts = [widen]
    for place in range(places):
        row = _row(wide, coefficient, place, earlier=totals[place], total=totals[place + 1])
        parts += named_as(f"row{place}", row)
    return parts


@block
def _row(
    x: Signal, coefficient: Signal, place: int, *, earlier: Signal | None, total: Signal
) -> Instances:
    """A row of long multiplication: total = `earlier` + x·2^`place` if that bit is a one."""
    term = total if earlier is None else signed(len(total))

    @always_comb
    def choose() -> None:
        term.next = (x << place) if coefficient[place] else 0

    if earlier is None:
        return [choose]

    @always_comb
    def add() -> None:
        total.next = earlier + term

    return [choose, add]
