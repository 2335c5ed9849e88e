"""IQ sampling's product, which needs no multiplier because the table holds only 0, ±a and ±b."""

from myhdl import always_comb, block

from ddc_hdl.arithmetic._basic import delay, shift_add
from ddc_hdl.arithmetic._signals import Instances, Signal, flag, named, signed


@block
def select(
    clk: Signal,
    rst: Signal,
    x: Signal,
    coefficient: Signal,
    product: Signal,
    magnitudes: list[int],
    registered: bool,
) -> Instances:
    """product = x·coefficient, where the coefficient is zero, or ± one of `magnitudes`.

    Shifts and adds make x times each magnitude. After a register, if `registered`, the coefficient
    chooses among those multiples. This block handles the first magnitude, and leaves the others to
    an inner copy of itself.
    """
    magnitude, *others = magnitudes
    # The multiple and the two comparisons, each before and after the register. The multiple has a
    # spare bit, so that it can be negated.
    raw = signed(len(product) + 1)
    multiple = signed(len(product) + 1)
    is_plus = flag()
    plus = flag()
    is_minus = flag()
    minus = flag()

    @always_comb
    def compare() -> None:
        """A product with no multiplier: the coefficient only selects."""
        is_plus.next = coefficient == magnitude
        is_minus.next = coefficient == -magnitude

    parts = named(
        times=shift_add(x, raw, magnitude),
        multiple=delay(clk, rst, raw, multiple, registered),
        plus=delay(clk, rst, is_plus, plus, registered),
        minus=delay(clk, rst, is_minus, minus, registered),
    )
    otherwise: Signal | int = 0
    if others:
        otherwise = signed(len(product))
        parts += named(other=select(clk, rst, x, coefficient, otherwise, others, registered))

    @always_comb
    def choose() -> None:
        product.next = multiple if plus else -multiple if minus else otherwise

    return [compare, *parts, choose]
