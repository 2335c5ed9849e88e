"""A filter whose window fits in the decimation: one sum of products for every D samples.

Each sample then belongs to at most one output, and so needs one weight for I and one for Q. That is
two multipliers for each lane, whatever the filter. Two-sample reconstruction, the moving average
and least squares differ only in the table.

A *beat* is the P samples that come with one `adc_valid`, one in each lane. The window is the last L
samples of a group of D, so only the group's last beats are *active*. With P = 2, D = 6 and L = 3:

    beat     0      1        2        3      4        5
    lane 0   -      -        W[0,1]   -      -        W[1,1]
    lane 1   -      W[0,0]   W[0,2]   -      W[1,0]   W[1,2]
    active   0      1        1        0      1        1
    ends     0      0        1        0      0        1

A dash is a weight of zero. The table steps only with the active beats. A tunable table steps with
every beat, as the tuner counts them all, and its entries for the other beats are not used.

clock 1   two products for each lane, at full width
clock 2   add the lanes, and accumulate if the window has several beats
clock 3   only if that makes more than four terms: the rest of the sum
"""

import math

import numpy as np
from myhdl import always_comb, always_seq, block
from numpy.typing import DTypeLike

from ddc_hdl._options import LARGEST_TABLE, MOST_N
from ddc_hdl.arithmetic._accumulator import accumulate, window_sums
from ddc_hdl.arithmetic._basic import adder_tree, clearing, counter, delay, delay_line, subtract
from ddc_hdl.arithmetic._error_path import Tap
from ddc_hdl.arithmetic._mixer import multiply
from ddc_hdl.arithmetic._oscillator import lookup_columns
from ddc_hdl.arithmetic._signals import (
    Instances,
    Link,
    Signal,
    flag,
    index,
    named,
    named_as,
    signed,
)
from ddc_hdl.arithmetic._tables import OscillatorTable
from ddc_hdl.arithmetic._words import Integers, Word
from ddc_hdl.stages._filter import LEAST_TUNABLE_ENTRIES
from ddc_hdl.stages._stage import Plan, Samples, StageModel
from ddc_hdl.stages._weighted import WeightedSum, taps_of

LONGEST_TUNABLE_PERIOD = MOST_N
"""The most beats that one period of a tunable table may have: lcm(N, D)/P."""

_MOST_TERMS = 4  # That one clock adds up.


class Blocks(WeightedSum):
    """The mixer, the filter and the decimator in one, for real samples of the range `data`.

    Attributes:
        beats: The number of beats in a group of D samples.
        active_beats: How many of them hold samples of the window.
        used_lanes: The numbers of the lanes that ever hold such a sample. Each is one of `taps`.
    """

    name = "block"
    patterns_per_table = 8  # A pass through the table takes many groups of D samples.

    def __init__(self, plan: Plan, data: Word) -> None:
        super().__init__(plan, data)
        lanes = plan.options.lanes
        self.window = len(taps_of(plan.design, lanes))
        self.step = plan.design.decimate
        self.beats = self.step // lanes
        self.active_beats = math.ceil(self.window / lanes)
        self.used_lanes = range(max(lanes - self.window, 0), lanes)
        self.taps = (Tap(),) * len(self.used_lanes)
        self.size(data)

        accumulates = self.active_beats > 1
        products = f"{2 * len(self.used_lanes)} products"
        last_step = "accumulate and dump" if accumulates else "sum"
        addends = len(self.used_lanes) + (1 if accumulates else 0)
        self._sums_twice = addends > _MOST_TERMS
        if self._sums_twice:
            self.clocks = [*self.pipelined(products, "add the lanes in fours"), last_step]
        else:
            self.clocks = self.pipelined(products, last_step)

    # The table.

    @property
    def most_rows(self) -> int:
        return LARGEST_TABLE // self.window

    @property
    def tunable_rows(self) -> int:
        wanted_periods = math.ceil(LEAST_TUNABLE_ENTRIES / self.period_rows)
        affordable_periods = LONGEST_TUNABLE_PERIOD // (self.period_rows * self.beats)
        return self.period_rows * min(wanted_periods, affordable_periods)

    @property
    def tunable_period(self) -> int:
        # The ratio never changes, so the tuner may take the whole table for one period.
        return self.tunable_rows * self.beats

    @property
    def least_tunable_entries(self) -> int:
        return 1  # `tunable_period` is the whole table.

    @property
    def terms(self) -> int:
        # Whatever is written into a tunable table, a lane's padding counts too.
        return self.active_beats * len(self.used_lanes)

    def columns(self, table: OscillatorTable) -> list[OscillatorTable]:
        lanes = self.plan.options.lanes
        beats = self.beats if self.plan.options.tunable else self.active_beats
        weights = table.array(object).reshape(2, -1, self.window)  # By arm, row and place.
        # Zeros ahead of each row fill it up to whole beats. They are the dashes of the diagram.
        padded = np.zeros((*weights.shape[:2], beats * lanes), dtype=object)
        padded[..., -self.window :] = weights
        by_lane = padded.reshape(2, -1, lanes)  # By arm, beat and lane.
        return [table.with_entries(by_lane[..., lane]) for lane in self.used_lanes]

    # The model. Its samples are indexed by channel, lane and beat, and their k counts beats.

    def model(self, dtype: DTypeLike) -> StageModel:
        idle_beats = self.beats - self.active_beats
        unfinished = np.zeros((self.plan.options.channels, 2, 1), dtype)

        def run(x: Samples) -> Samples:
            groups, beat = divmod(x.k, self.beats)  # Whole groups so far, and the next beat.
            summed = max(beat - idle_beats, 0)  # The active beats that are in `unfinished`.
            active = (beat + np.arange(x.data.shape[-1])) % self.beats >= idle_beats
            samples = x.data[..., active]

            entries: list[Integers]
            if x.entries is None:  # A fixed table steps only with the active beats.
                active_so_far = groups * self.active_beats + summed
                entries = self.entries(Samples(samples, k=active_so_far))
            else:
                entries = [tap_entries[..., active] for tap_entries in x.entries]
            terms = np.zeros((*unfinished.shape[:2], samples.shape[-1]), dtype)
            for lane, weights in zip(self.used_lanes, entries, strict=True):
                terms += weights * samples[:, lane, np.newaxis]
            sums = window_sums(terms, unfinished, summed=summed, window=self.active_beats)
            return Samples(sums + self.bias, k=groups)

        return run

    # The hardware.

    @block
    def hardware(self, clk: Signal, rst: Signal, source: Link, sink: Link) -> Instances:
        active = flag()  # These two are high with such a beat on `source`.
        ends = flag()
        parts = named(beats=self._schedule(clk, rst, source, active=active, ends=ends))
        entries, tables = lookup_columns(
            clk, rst, source._replace(valid=active), self.columns(self.table), self.table
        )
        parts += tables

        # The strobes wait for the products, and for the sums in fours if there are any.
        waits = len(self.clocks) - 1
        adds = flag() if self.active_beats > 1 else None
        parts += named(ending=delay_line(clk, rst, ends, sink.valid, waits))
        if adds is not None:
            parts += named(adding=delay_line(clk, rst, active, adds, waits))
        if source.restart is not None:
            parts += named(restart=delay_line(clk, rst, source.restart, sink.restart, waits))

        clear, gate = clearing(rst, sink) if adds is not None else (rst, [])
        for arm in sink.data:
            samples = source.lanes(arm)
            one_arm = self._arm(
                clk,
                rst,
                clear=clear,
                adds=adds,
                ends=sink.valid,
                samples=tuple(samples[lane] for lane in self.used_lanes),
                weights=tuple(tap_entries[arm] for tap_entries in entries),
                y=sink.data[arm],
            )
            parts += named_as(arm, one_arm)
        return parts + gate

    @block
    def _schedule(
        self, clk: Signal, rst: Signal, source: Link, *, active: Signal, ends: Signal
    ) -> Instances:
        """Count the beats on `source`, and drive the two strobes of the diagram."""
        valid = source.valid
        if self.beats == 1:
            return named(
                active=delay(clk, rst, valid, active, registered=False),
                ends=delay(clk, rst, valid, ends, registered=False),
            )

        beat = index(self.beats)
        last = flag()
        last_idle_beat = self.beats - self.active_beats - 1
        in_window = flag(start=last_idle_beat < 0)
        clear, parts = clearing(rst, source)
        parts += named(count=counter(clk, clear, valid, count=beat, last=last, length=self.beats))

        @always_comb
        def gate() -> None:
            active.next = valid and in_window
            ends.next = valid and last

        if last_idle_beat < 0:

            @always_seq(clk.posedge, reset=clear)
            def follow() -> None:
                """The window fills the group."""
                in_window.next = True

        else:

            @always_seq(clk.posedge, reset=clear)
            def follow() -> None:
                """The window is the end of the group."""
                if valid:
                    in_window.next = (beat == last_idle_beat) or (in_window and not last)

        return [gate, follow, *parts]

    @block
    def _arm(
        self,
        clk: Signal,
        rst: Signal,
        *,
        clear: Signal,
        adds: Signal | None,
        ends: Signal,
        samples: tuple[Signal, ...],
        weights: tuple[Signal, ...],
        y: Signal,
    ) -> Instances:
        """The I or the Q of one channel.

        Args:
            clear: High if the accumulator must forget the window that is open.
            adds: High while the sum of the lanes belongs to a window. It is None if a window has
                only one beat, and so needs no accumulator.
            ends: High while that sum is a window's last.
            samples: The sample in each lane that is used.
            weights: The real or the imaginary part of each one's weight.
        """
        registered = not self.plan.options.short
        parts = []
        terms = []
        for lane, x, weight in zip(self.used_lanes, samples, weights, strict=True):
            product = signed(len(x) + len(weight))
            times = multiply(clk, rst, x, weight, product, self.table, registered)
            parts += named_as(f"lane{lane}", times)
            terms.append(product)

        if self._sums_twice:
            fours = [terms[n : n + _MOST_TERMS] for n in range(0, len(terms), _MOST_TERMS)]
            terms = []
            for number, four in enumerate(fours):
                total, adders = adder_tree(f"four{number}", four)
                held = signed(len(total))
                parts += adders + named_as(f"four{number}", delay(clk, rst, total, held))
                terms.append(held)

        beat_sum, adders = adder_tree("lanes", terms)
        if adds is None:
            return parts + adders + named(round=subtract(beat_sum, -self.bias, y))
        accumulator = accumulate(
            clk, clear, valid=adds, dump=ends, product=beat_sum, y=y, bias=self.bias
        )
        return parts + adders + named(window=accumulator)
