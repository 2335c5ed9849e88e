"""The polar stage's phase: the table's angle in its own octant, plus the linear step.

In a mirrored octant, which is an odd one, the angle counts back from the octant's end. Inverting
the angle's bits gives that to within one step, since -angle = ~angle + 1. `unfold` inverts the
bits, and `take_step` adds the missing 1 as a carry, so that the negation needs no adder.
"""

from myhdl import always_comb, always_seq, block, concat

from ddc_hdl.arithmetic._octant import OCTANT_BITS
from ddc_hdl.arithmetic._signals import Instances, Signal, signed, unsigned


@block
def unfold(
    clk: Signal,
    rst: Signal,
    *,
    octant: Signal,
    angle: Signal,
    size: Signal,
    start: Signal,
    slope: Signal,
) -> Instances:
    """Clock 3: put the table's direction back into the phasor's octant.

    Args:
        octant: The phasor's octant.
        angle: The table's angle, within the first octant.
        size: The table's slope, which is unsigned.
        start: An output: the direction's phase, which is one step short in a mirrored octant.
        slope: An output: the signed slope, which is negative in a mirrored octant. It is negated
            by inverting its bits, and the step that this leaves it short is negligible.
    """
    upward = signed(len(slope))  # The table's slope, with a sign bit.
    offset = unsigned(len(angle))  # The angle from the start of the octant.

    @always_comb
    def mirror() -> None:
        upward.next = size
        offset.next = ~angle if octant[0] else angle

    @always_seq(clk.posedge, reset=rst)
    def hold() -> None:
        start.next = concat(octant, offset)
        if octant[0]:
            slope.next = ~upward
        else:
            slope.next = upward

    return [mirror, hold]


@block
def take_step(clk: Signal, rst: Signal, *, start: Signal, step: Signal, phase: Signal) -> Instances:
    """Clock 4: phase = start + step, plus 1 in a mirrored octant. The sum wraps at a whole turn."""
    mirrored = len(start) - OCTANT_BITS  # The position in `start` of the octant's lowest bit.
    step_bits = len(step)
    top = len(phase) + 1
    base = signed(top)
    addend = signed(step_bits + 1)
    total = signed(top + 1)

    @always_comb
    def append() -> None:
        # Each term gets one more bit at its low end. Those two bits carry in a mirrored octant.
        base.next = concat(start, start[mirrored]).signed()
        addend.next = concat(step[step_bits:], True).signed()

    @always_comb
    def add() -> None:
        total.next = base + addend

    @always_seq(clk.posedge, reset=rst)
    def hold() -> None:
        phase.next = total[top:1].signed()

    return [append, add, hold]
