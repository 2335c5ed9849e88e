"""Any filter of up to 16 taps, such as least squares, with an output for every sample.

All L products of a sample are formed when it arrives. One completes this sample's output. Each of
the others joins the partial sum of a later output, and those sums move up a chain of registers:

    y[k] = p₀ + s₁        s₁ ← p₁ + s₂        s₂ ← p₂ + s₃        …        s_(L-1) ← p_(L-1)

Here pⱼ is x[k] times its weight in the output k + j. This is the transposed form of an FIR filter.
No path has more than one adder, so the latency does not grow with L. It takes 2L multipliers.

clock 1   2L products at full width
clock 2   add what the earlier samples left
"""

import math

import numpy as np
from myhdl import always_comb, always_seq, block
from numpy.typing import DTypeLike

from ddc_hdl.arithmetic._basic import clearing, strobes, subtract
from ddc_hdl.arithmetic._error_path import Tap
from ddc_hdl.arithmetic._mixer import multiply
from ddc_hdl.arithmetic._oscillator import lookup_columns
from ddc_hdl.arithmetic._signals import Instances, Link, Signal, named, named_as, signed
from ddc_hdl.arithmetic._tables import OscillatorTable
from ddc_hdl.arithmetic._words import Word
from ddc_hdl.stages._stage import Plan, Samples, StageModel
from ddc_hdl.stages._weighted import WeightedSum, taps_of


class Sliding(WeightedSum):
    """The mixer and the filter in one, for real samples of the range `data`."""

    name = "fit"

    def __init__(self, plan: Plan, data: Word) -> None:
        super().__init__(plan, data)
        self.window = len(taps_of(plan.design, lanes=1))
        self.taps = tuple(Tap(delay=delay) for delay in range(self.window))
        self.size(data)
        self.clocks = self.pipelined(f"{2 * self.window} products", "sum")

    @property
    def tunable_rows(self) -> int:
        return self.period_rows * math.ceil(self.least_tunable_entries / self.period_rows)

    def columns(self, table: OscillatorTable) -> list[OscillatorTable]:
        # Tap j gives sample k its weight in the output k + j, where it is j places from the end.
        weights = table.array(object).reshape(2, -1, self.window)
        columns = []
        for delay in range(self.window):
            column = np.roll(weights[:, :, self.window - 1 - delay], -delay, axis=1)
            columns.append(table.with_entries(column))
        return columns

    def model(self, dtype: DTypeLike) -> StageModel:
        later = self.window - 1
        # The partial sums of the outputs to come, by channel, arm and output.
        partial = np.zeros((self.plan.options.channels, 2, later), dtype)

        def run(x: Samples) -> Samples:
            count = x.data.shape[-1]
            sums = np.zeros((*partial.shape[:2], count + later), dtype)
            if x.k > 0:  # A reset or a restart forgets the partial sums.
                sums[..., :later] = partial
            for delay, entries in enumerate(self.entries(x)):
                sums[..., delay : delay + count] += entries * x.data
            partial[:] = sums[..., count:]
            return Samples(sums[..., :count] + self.bias, x.k)

        return run

    @block
    def hardware(self, clk: Signal, rst: Signal, source: Link, sink: Link) -> Instances:
        registered = not self.plan.options.short
        entries, parts = lookup_columns(clk, rst, source, self.columns(self.table), self.table)
        parts += named(strobe=strobes(clk, rst, source, sink, registered))
        clear, gate = clearing(rst, sink)
        for arm in sink.data:
            chain = self._arm(
                clk,
                rst,
                clear=clear,
                valid=sink.valid,
                x=source.real(arm),
                weights=tuple(tap_entries[arm] for tap_entries in entries),
                y=sink.data[arm],
            )
            parts += named_as(arm, chain)
        return parts + gate

    @block
    def _arm(
        self,
        clk: Signal,
        rst: Signal,
        *,
        clear: Signal,
        valid: Signal,
        x: Signal,
        weights: tuple[Signal, ...],
        y: Signal,
    ) -> Instances:
        """The I or the Q of one channel, from the last tap up to the first, which drives `y`.

        Args:
            clear: High if the next sample is k = 0, and must find no partial sums.
            valid: High while the products belong to a sample.
            weights: For each tap, the real or the imaginary part of its weight for `x`.
        """
        registered = not self.plan.options.short
        parts = []
        later = None  # The partial sum that the next tap down the chain holds.
        for delay in reversed(range(self.window)):
            product = signed(len(x) + self.table.bits)
            times = multiply(clk, rst, x, weights[delay], product, self.table, registered)
            # The half step that rounds the output enters with the last tap. An empty partial sum
            # is therefore that bias.
            total = signed(len(y)) if delay else y
            held = signed(len(y), start=self.bias) if delay else None
            link = _link(
                clk, clear, valid, product, later=later, total=total, held=held, bias=self.bias
            )
            parts += named_as(f"tap{delay}", link) + named_as(f"tap{delay}_times", times)
            later = held
        return parts


@block
def _link(
    clk: Signal,
    clear: Signal,
    valid: Signal,
    product: Signal,
    *,
    later: Signal | None,
    total: Signal,
    held: Signal | None,
    bias: int,
) -> Instances:
    """One link of the chain: `total` is `product` plus the partial sum `later`, or plus `bias`.

    With each sample, `held` takes `total`. The first tap, whose total is the output, has no `held`.
    """
    if later is None:
        parts = named(bias=subtract(product, -bias, total))
    else:

        @always_comb
        def add() -> None:
            total.next = product + later

        parts = [add]
    if held is None:
        return parts

    @always_seq(clk.posedge, reset=clear)
    def hold() -> None:
        if valid:
            held.next = total

    return [*parts, hold]
