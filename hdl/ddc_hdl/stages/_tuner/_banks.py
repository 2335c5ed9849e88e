"""The memories of one channel of a tunable core, and the choice between their two banks."""

from typing import NamedTuple

from myhdl import always, always_comb, block, concat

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
from ddc_hdl.stages._tuner._layout import Tuner, WriteBus, tap_and_arm


class Steering(NamedTuple):
    """The signals that tell every channel what to read, and when to swap.

    Attributes:
        reading: High when the entries move on, which is with each sample and with a clear.
        read_at: The index at which the memories are read.
        early_spare: High while a selected channel's delayed taps must read from the spare bank.
        spare: The same for the other taps. It rises one sample later.
        swap: High with the old table's last sample. The banks swap at the end of that clock.
        due: High while a restart would bring a swap. It is None in a core with no `sync`.
    """

    reading: Signal
    read_at: Signal
    early_spare: Signal
    spare: Signal
    swap: Signal
    due: Signal | None


def channel_banks(
    clk: Signal,
    clear: Signal,
    *,
    bus: WriteBus,
    steering: Steering,
    selected: Signal,
    link: Link,
    channel: int,
    tuner: Tuner,
) -> Instances:
    """The blocks of the channel with the number `channel`.

    They drive that channel's part of `link.entries`, and `selected`, which is high if the next
    commit swaps this channel.
    """
    prefix = link.channels[channel]
    early_bank = flag()
    bank = flag()
    spare_bank = flag()
    choice = _bank_choice(
        clk,
        bus,
        steering,
        selected=selected,
        early_bank=early_bank,
        bank=bank,
        spare_bank=spare_bank,
        channel=channel,
        own_page=tuner.select_page,
    )
    parts = named_as(f"{prefix}banks", choice)
    first_bank = None
    if steering.due is not None:
        first_bank = flag()
        after_clear = _bank_after_clear(steering.due, selected, spare_bank, first_bank)
        parts += named_as(f"{prefix}restart", after_clear)

    for column, entries in enumerate(tuner.power_up_bank()):
        tap, own_arm = tap_and_arm(column)
        arm = prefix + own_arm
        memory = _column(
            clk,
            clear,
            bus,
            steering,
            selected=selected,
            bank=early_bank if tuner.stage.swaps_early(tap) else bank,
            spare_bank=spare_bank,
            first_bank=first_bank,
            entry=link.entries[tap][arm],
            own_page=tuner.column_page(channel, column),
            entries=entries,
        )
        parts += named_as(f"tap{tap}_{arm}", memory)
    return parts


@block
def _bank_choice(
    clk: Signal,
    bus: WriteBus,
    steering: Steering,
    *,
    selected: Signal,
    early_bank: Signal,
    bank: Signal,
    spare_bank: Signal,
    channel: int,
    own_page: int,
) -> Instances:
    """Say which of a channel's banks, 0 or 1, is read and which is written.

    Args:
        selected: An output, which is high if the next commit swaps this channel.
        early_bank: An output: the bank that the delayed taps read.
        bank: An output: the bank that the other taps read.
        spare_bank: An output: the bank that writes go to.
        channel: The channel's number, which is its bit in the word that selects channels.
        own_page: The page of that word.
    """
    writing = bus.writing
    page = bus.page
    data = bus.data
    early_spare = steering.early_spare
    spare = steering.spare
    swap = steering.swap
    kept_bank = flag()
    kept_selected = flag()

    # Between two flags, != is the exclusive or: `bank != condition` is the other bank if it holds.
    @always(clk.posedge)
    def keep() -> None:
        """Which bank this channel uses, and whether the next commit swaps it."""
        if swap:
            kept_bank.next = kept_bank != kept_selected
            kept_selected.next = False
        elif writing and (page == own_page):
            kept_selected.next = data[channel]

    @always_comb
    def choose() -> None:
        selected.next = kept_selected
        spare_bank.next = not kept_bank
        bank.next = kept_bank != (kept_selected and spare)
        early_bank.next = kept_bank != (kept_selected and early_spare)

    return [keep, choose]


@block
def _bank_after_clear(
    due: Signal, selected: Signal, spare_bank: Signal, first_bank: Signal
) -> Instances:
    """Drive `first_bank`, the bank that a channel goes on with if this clock brings a clear."""

    @always_comb
    def choose() -> None:
        # This is the spare bank if the clear swaps this channel, and the other bank if not.
        first_bank.next = spare_bank == (due and selected)

    return [choose]


@block
def _column(
    clk: Signal,
    clear: Signal,
    bus: WriteBus,
    steering: Steering,
    *,
    selected: Signal,
    bank: Signal,
    spare_bank: Signal,
    first_bank: Signal | None,
    entry: Signal,
    own_page: int,
    entries: tuple[int, ...],
) -> Instances:
    """One memory, which holds both banks of a column, and the two registers that follow it.

    Args:
        selected: High if the next commit swaps this channel.
        bank: The bank to read.
        spare_bank: The bank to write.
        first_bank: The bank to go on with after a clear. It is None in a core with no `sync`,
            where that is always the bank in use.
        entry: An output: the entry for the sample that is at the core's input, or comes next.
        own_page: The page whose writes this memory takes.
        entries: What each bank holds at power-up.
    """
    writing, page, place, data = bus
    reading = steering.reading
    read_at = steering.read_at

    bits = len(entry)
    kept_table = [signed(bits, value) for value in entries + entries]
    write_address = unsigned(len(place) + 1)
    read_address = unsigned(len(place) + 1)
    fetched = signed(bits)  # The entry after `entry`.
    first = signed(bits)  # The entry for the sample after a clear.
    addressed = flag()

    @always_comb
    def point() -> None:
        addressed.next = writing and (page == own_page)
        write_address.next = concat(spare_bank, place)
        read_address.next = concat(bank, read_at)

    @always(clk.posedge)
    def store() -> None:
        """Both banks of one column of the table."""
        if addressed:
            kept_table[int(write_address)].next = data.signed()
        if reading:
            fetched.next = kept_table[int(read_address)]

    @always(clk.posedge)
    def follow() -> None:
        """The entry for the next sample. Entry 0 is kept at hand for a reset or a restart."""
        if reading:
            entry.next = first if clear else fetched

    if first_bank is None:
        keeper = _first_in_use(clk, steering.swap, selected, fetched, first, at_power_up=entries[0])
    else:
        keeper = _first_of_either_bank(
            clk,
            bus,
            addressed=addressed,
            spare_bank=spare_bank,
            first_bank=first_bank,
            first=first,
            at_power_up=entries[0],
        )
    return [point, store, follow, *named(first=keeper)]


@block
def _first_in_use(
    clk: Signal, swap: Signal, selected: Signal, fetched: Signal, first: Signal, *, at_power_up: int
) -> Instances:
    """Drive `first` with entry 0 of the bank in use, where every swap comes at a table's end."""
    kept_entry = signed(len(first), at_power_up)

    @always(clk.posedge)
    def keep() -> None:
        if swap and selected:  # At a swap, `fetched` is entry 0 of the new table.
            kept_entry.next = fetched

    @always_comb
    def show() -> None:
        first.next = kept_entry

    return [keep, show]


@block
def _first_of_either_bank(
    clk: Signal,
    bus: WriteBus,
    *,
    addressed: Signal,
    spare_bank: Signal,
    first_bank: Signal,
    first: Signal,
    at_power_up: int,
) -> Instances:
    """Drive `first` with entry 0 of `first_bank`, where a swap may come with any restart.

    There is then no time to read that entry from the memory, so both banks' are kept as they are
    written. `addressed` is high for a write to this column.
    """
    place = bus.place
    data = bus.data
    # As a memory, this stays apart from the choice that follows it. Two registers would merge with
    # that choice into one wide function, which is too slow behind the table's block RAM.
    kept_entries = [signed(len(first), at_power_up) for _ in range(2)]

    @always(clk.posedge)
    def keep() -> None:
        if addressed and (place == 0):
            kept_entries[int(spare_bank)].next = data.signed()

    @always_comb
    def choose() -> None:
        first.next = kept_entries[int(first_bank)]

    return [keep, choose]
