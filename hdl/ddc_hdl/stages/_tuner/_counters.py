"""The counts that all channels of a tunable core share: N, k modulo N, and the index to read."""

from myhdl import always, always_comb, always_seq, block

from ddc_hdl.arithmetic._signals import Instances, Signal, flag, named, named_as, unsigned
from ddc_hdl.stages._tuner._layout import SWAP_LEAD, Tuner, WriteBus

_READ_AHEAD = 2  # Samples. An entry passes two registers between its memory and its multiplier.


@block
def table_counter(
    clk: Signal,
    clear: Signal,
    *,
    valid: Signal,
    period: Signal | int,
    last: Signal,
    table_ends: Signal,
    read_at: Signal,
    least_entries: int,
) -> Instances:
    """Count the samples within the carrier's period, and within the table.

    Args:
        clear: High if the next sample is k = 0.
        valid: High with each sample.
        period: N - 3, as a signal or a constant. It is k modulo N at a period's third last sample,
            with which a swap is decided.
        last: An output, which is high with the last sample of each period.
        table_ends: An output, which is high with the third last sample of the table.
        read_at: An output: the index in the table of the sample after the next one.
        least_entries: The least length of a table. It is 1, or one more than a power of two.
    """
    bits = len(read_at)
    phase = unsigned(bits)  # k modulo N
    ahead = unsigned(bits, _READ_AHEAD)  # The index of sample k + 2.
    next_phase = unsigned(bits + 1)
    next_ahead = unsigned(bits + 1)
    third_last = flag()  # These two are high with those samples of each period.
    second_last = flag()

    @always_comb
    def compare() -> None:
        third_last.next = phase == period
        next_phase.next = phase + 1
        next_ahead.next = read_at + 1

    if least_entries > 1:
        # With the third last sample, `ahead` is the index of the period's last entry. The table is
        # long enough if that index has a one in this bit or above it.
        long_enough_bit = (least_entries - 1).bit_length() - 1

        @always_comb
        def finish() -> None:
            """The table ends with the period that passes half of the shortest bank."""
            table_ends.next = third_last and (ahead[bits:long_enough_bit] != 0)

    else:

        @always_comb
        def finish() -> None:
            table_ends.next = third_last

    @always_seq(clk.posedge, reset=clear)
    def announce() -> None:
        if valid:
            second_last.next = third_last
            last.next = second_last

    @always(clk.posedge)
    def advance() -> None:
        """The one count of the carrier's phase, for all channels."""
        if clear or (valid and last):
            phase.next = 0
        elif valid:
            phase.next = next_phase[bits:]
        if valid and table_ends and not clear:
            ahead.next = 0
        elif valid or clear:
            ahead.next = next_ahead[bits:]

    @always_comb
    def point() -> None:
        # Entry 0 has a register of its own, so a clear starts reading the memories at entry 1.
        read_at.next = 1 if clear else ahead

    return [compare, finish, announce, advance, point]


def period_of_tables(
    clk: Signal, bus: WriteBus, swap: Signal, selected: tuple[Signal, ...], tuner: Tuner
) -> tuple[Signal | int, Instances]:
    """N - 3 for the tables in use, and the blocks that drive it.

    It is a constant in a core whose ratio cannot change. Otherwise it takes the value that was last
    written when a `swap` finds every channel `selected`.
    """
    at_power_up = tuner.n - SWAP_LEAD
    if not tuner.retunes:
        return at_power_up, []

    parts = []
    everyone = selected[0]
    for channel in range(1, tuner.channels):
        all_earlier = everyone
        everyone = flag()
        parts += named_as(f"all{channel}", _both(all_earlier, selected[channel], everyone))

    period = unsigned(tuner.index_bits, at_power_up)
    register = _period_register(
        clk, bus, swap=swap, everyone=everyone, period=period, own_page=tuner.period_page
    )
    return period, parts + named(ratio=register)


@block
def _both(a: Signal, b: Signal, both: Signal) -> Instances:
    @always_comb
    def gate() -> None:
        both.next = a and b

    return [gate]


@block
def _period_register(
    clk: Signal, bus: WriteBus, *, swap: Signal, everyone: Signal, period: Signal, own_page: int
) -> Instances:
    """Keep the word that is written to `own_page`, and make it `period` when `everyone` swaps."""
    writing = bus.writing
    page = bus.page
    data = bus.data
    bits = len(period)
    at_power_up = int(period)
    kept_period = unsigned(bits, at_power_up)
    kept_next_period = unsigned(bits, at_power_up)

    @always(clk.posedge)
    def keep() -> None:
        """N - 3. It changes only when every channel gets a new table."""
        if writing and (page == own_page):
            kept_next_period.next = data[bits:]
        if swap and everyone:
            kept_period.next = kept_next_period

    @always_comb
    def show() -> None:
        period.next = kept_period

    return [keep, show]
