"""The block that holds a core's tunable tables, and steers their swap.

`__init__.py` has a timing diagram of its signals.
"""

from typing import NamedTuple

from myhdl import always_comb, always_seq, block

from ddc_hdl.arithmetic._signals import Instances, Link, Signal, flag, named, naming, unsigned
from ddc_hdl.stages._tuner._banks import Steering, channel_banks
from ddc_hdl.stages._tuner._counters import period_of_tables, table_counter
from ddc_hdl.stages._tuner._layout import Tuner, WriteBus


class CoefficientPorts(NamedTuple):
    """The ports `coef_write`, `coef_address`, `coef_data`, `coef_commit` and `coef_pending`."""

    write: Signal
    address: Signal
    data: Signal
    commit: Signal
    pending: Signal


@block
def tunable_tables(
    clk: Signal,
    rst: Signal,
    *,
    clear: Signal,
    ports: CoefficientPorts,
    link: Link,
    last: Signal,
    tuner: Tuner,
) -> Instances:
    """Supply the table's entries for each of the ADC's samples.

    Args:
        clear: High with `rst` or with a restart. The next sample is then k = 0.
        ports: The core's ports for the tables. This block drives `pending`.
        link: The ADC's samples. This block drives its `entries`.
        last: An output, which is high while the sample on `link` is the last of a period.
        tuner: The layout of the tables.
    """
    valid = link.valid
    write, address, data, commit, pending = ports
    index_bits = tuner.index_bits
    address_bits = tuner.address_bits

    # `WriteBus` and `Steering` describe these.
    writing = flag()
    page = unsigned(address_bits - index_bits)
    place = unsigned(index_bits)
    reading = flag()
    read_at = unsigned(index_bits)
    early_spare = flag()
    spare = flag()
    swap = flag()

    table_ends = flag()  # High with the third last sample of the table.
    due = flag()  # A commit is pending, and no reset is cancelling it.
    turned = flag()  # The swap has been decided. High with the old table's last two samples.

    @always_comb
    def decode() -> None:
        """Writes are ignored while a commit is pending."""
        writing.next = write and not pending
        page.next = address[address_bits:index_bits]
        place.next = address[index_bits:]

    restart = link.restart
    if restart is None:

        @always_comb
        def steer() -> None:
            """A product that is carried to the next sample changes its bank one sample early."""
            reading.next = valid or clear
            early_spare.next = pending and (not clear) and (turned or table_ends)
            spare.next = pending and (not clear) and turned
            swap.next = valid and last and turned and (not clear)

        parts = [steer]
    else:

        @always_comb
        def judge() -> None:
            due.next = pending and not rst

        @always_comb
        def steer() -> None:
            """A product that is carried to the next sample changes its bank one sample early.

            A restart ends the table at once, and so brings the swap.
            """
            reading.next = valid or clear
            early_spare.next = due and (restart or turned or table_ends)
            spare.next = due and (restart or turned)
            swap.next = due and (restart or (valid and last and turned))

        parts = [judge, steer]

    @always_seq(clk.posedge, reset=clear)
    def turn() -> None:
        if valid:
            turned.next = early_spare and not last

    @always_seq(clk.posedge, reset=rst)
    def wait() -> None:
        pending.next = (pending or commit) and not swap

    bus = WriteBus(writing=writing, page=page, place=place, data=data)
    steering = Steering(
        reading=reading,
        read_at=read_at,
        early_spare=early_spare,
        spare=spare,
        swap=swap,
        due=None if restart is None else due,
    )
    selected = tuple(flag() for _ in link.channels)  # Whether a commit swaps each channel.

    period, period_parts = period_of_tables(clk, bus, swap, selected, tuner)
    counter = table_counter(
        clk,
        clear,
        valid=valid,
        period=period,
        last=last,
        table_ends=table_ends,
        read_at=read_at,
        least_entries=tuner.least_entries,
    )
    for prefix, is_selected in zip(link.channels, selected, strict=True):
        parts += naming(prefix.removesuffix("_") or "channel", selected=is_selected)
    parts += [decode, turn, wait, *period_parts, *named(count=counter)]
    for channel in range(tuner.channels):
        parts += channel_banks(
            clk,
            clear,
            bus=bus,
            steering=steering,
            selected=selected[channel],
            link=link,
            channel=channel,
            tuner=tuner,
        )
    return parts
