"""The accumulator: a running sum, which may start afresh after each window of terms."""

import numpy as np
from myhdl import always_comb, always_seq, block

from ddc_hdl.arithmetic._signals import Instances, Signal, signed
from ddc_hdl.arithmetic._words import Integers


def window_sums(terms: Integers, unfinished: Integers, *, summed: int, window: int) -> Integers:
    """The integer model of accumulate and dump: the sum of each window that `terms` complete.

    Args:
        terms: The next terms, along the last axis.
        unfinished: The sum so far of the window that is open, with a last axis of length 1. It is
            brought up to date in place.
        summed: How many terms that sum has. If it has none, its value is ignored.
        window: The number of terms in a window.
    """
    if summed == 0:
        unfinished[:] = 0
    # The open window's sum comes first, as one term. The zero at the end makes sure that the last
    # sum is an unfinished one, even if these terms end with a window.
    padded = np.concatenate([unfinished, terms, np.zeros_like(unfinished)], axis=-1)
    second_start = 1 + (window - summed)
    starts = np.append(0, np.arange(second_start, padded.shape[-1], window))
    sums = np.add.reduceat(padded, starts, axis=-1)
    unfinished[:] = sums[..., -1:]
    return sums[..., :-1]


@block
def accumulate(
    clk: Signal,
    rst: Signal,
    *,
    valid: Signal,
    dump: Signal | None,
    product: Signal,
    y: Signal,
    bias: int,
) -> Instances:
    """One arm's accumulator. `y` is the sum so far, with `product` added within the clock.

    The sum starts at `bias`, and starts again after each clock in which `dump` is high. A sliding
    average, which never starts again, has None for `dump`.
    """
    total = signed(len(y), start=bias)

    @always_comb
    def add() -> None:
        y.next = total + product

    if dump is None:

        @always_seq(clk.posedge, reset=rst)
        def keep() -> None:
            """The accumulator. It starts at the half step that rounds the output."""
            if valid:
                total.next = y

    else:

        @always_seq(clk.posedge, reset=rst)
        def keep() -> None:
            """The accumulator. It starts at the half step that rounds the output."""
            if dump:
                total.next = bias
            elif valid:
                total.next = y

    return [add, keep]
