"""The integer model of the tunable tables. It counts samples, and knows nothing of clocks."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import DTypeLike

from ddc_hdl.arithmetic._mixer import as_multiplied
from ddc_hdl.arithmetic._tables import periodic
from ddc_hdl.arithmetic._words import Integers
from ddc_hdl.stages._tuner._layout import COLUMNS_PER_TAP, SWAP_LEAD, Tuner


class TunerModel:
    """Both banks of every channel, from power-up on, as integers of the type `dtype`.

    Attributes:
        n: The N that is in use.
        place: The index in the table of the next sample.
        until_swap: How many more samples the old table multiplies. It is None unless a commit is
            pending.
    """

    def __init__(self, tuner: Tuner, dtype: DTypeLike) -> None:
        self._tuner = tuner
        # The banks are indexed by channel, column and place.
        self._used = np.array([tuner.power_up_bank()] * tuner.channels, dtype)
        self._spare = self._used.copy()
        self._selected = np.zeros(tuner.channels, dtype=bool)
        self._next_n = tuner.n
        self.n = tuner.n
        self.place = 0
        self.until_swap: int | None = None

    @property
    def _length(self) -> int:
        """The number of samples from one start of the table to the next."""
        # The hardware tests the index of each period's last entry. That index wraps at the depth of
        # a bank, which matters only if too large an N has been written.
        length = self.n
        while (length - 1) % self._tuner.depth < self._tuner.least_entries - 1:
            length += self.n
        return length

    def write(self, address: int, data: int) -> None:
        """Take one write of the unsigned word `data`. It is ignored while a commit is pending."""
        if self.until_swap is not None:
            return
        tuner = self._tuner
        page, place = divmod(address, tuner.depth)
        if page < tuner.select_page:
            channel, column = divmod(page, tuner.columns)
            entry = _as_signed(data, tuner.data_bits)
            self._spare[channel, column, place] = as_multiplied(entry, tuner.stage.table)
        elif page == tuner.select_page:
            for channel in range(tuner.channels):
                self._selected[channel] = (data >> channel) & 1
        elif page == tuner.period_page and tuner.retunes:
            self._next_n = (data % tuner.depth) + SWAP_LEAD

    def commit(self) -> None:
        """Ask for a swap at the end of the table, or at the next end if this one is too near."""
        if self.until_swap is not None:
            return
        self.until_swap = self._length - self.place
        if self.until_swap < SWAP_LEAD:
            self.until_swap += self._length

    def reset(self) -> None:
        """Make the next sample k = 0, and cancel a pending commit."""
        self.place = 0
        self.until_swap = None

    def take(self, count: int, *, restarts: bool) -> Sequence[Integers]:
        """Step over the next `count` samples, which must not reach past a pending swap.

        Args:
            count: The number of samples.
            restarts: Whether the last of them comes with a `sync` that is out of step.

        Returns:
            For each tap, the entries that multiply those samples, by channel, arm and sample.
        """
        length = self._length
        places = np.arange(length) % self._tuner.depth
        entries = periodic(self._used[..., places], self.place, count)
        self.place = (self.place + count) % length

        if restarts:
            self.place = 0
            if self.until_swap is not None:  # The table has ended, though early.
                self._swap()
        elif self.until_swap == count:
            self._take_early_entries(entries[..., -1], places[-1])
            self._swap()
        elif self.until_swap is not None:
            self.until_swap -= count
        return [entries[:, _columns_of(tap)] for tap in range(len(self._tuner.stage.taps))]

    def _take_early_entries(self, last_entries: Integers, last_place: int) -> None:
        """Amend the entries for the last sample before a swap, by channel and column, in place.

        A delayed tap's product goes into the next sample's sum, so it comes from the new table.
        """
        selected = self._selected
        stage = self._tuner.stage
        for tap in range(len(stage.taps)):
            if stage.swaps_early(tap):
                columns = _columns_of(tap)
                last_entries[selected, columns] = self._spare[selected, columns, last_place]

    def _swap(self) -> None:
        """Swap the banks of the selected channels, and end the commit."""
        selected = self._selected
        self._used[selected], self._spare[selected] = self._spare[selected], self._used[selected]
        if selected.all():
            self.n = self._next_n
        selected[:] = False
        self.until_swap = None


def _columns_of(tap: int) -> slice:
    """Which of a channel's columns belong to the tap with this number."""
    return slice(COLUMNS_PER_TAP * tap, COLUMNS_PER_TAP * (tap + 1))


def _as_signed(word: int, bits: int) -> int:
    """The unsigned `word` of `bits` bits, read as two's complement."""
    if word >= 1 << (bits - 1):
        return word - (1 << bits)
    return word
