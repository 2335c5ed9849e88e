"""The moving average of L samples: y[k] = Σ T[j] x[j] over the last L, with T = 2e^(-iΔk)/L.

The stage takes one of three forms:

- *Accumulate and dump* serves where only whole windows are put out. It starts each sum afresh.
- The *sliding* average adds T[k] (x[k] - x[k-L]) to a running sum. The table repeats after L
  entries, so what leaves the sum is the very integer that once entered it.
- A tunable table need not repeat, since it may be rewritten. So a *tunable sliding* average delays
  the products, and adds T[k] x[k] - T[k-L] x[k-L].

clock 1   two products at full width (when sliding, the comb takes a clock before or after them)
clock 2   accumulate
"""

from typing import Any

import numpy as np
from myhdl import block
from numpy.typing import DTypeLike

from ddc_core import Design, Sampling
from ddc_core.internal.arguments import argument
from ddc_hdl.arithmetic._accumulator import accumulate, window_sums
from ddc_hdl.arithmetic._basic import clearing, register
from ddc_hdl.arithmetic._comb import comb
from ddc_hdl.arithmetic._mixer import mixer, products
from ddc_hdl.arithmetic._signals import Instances, Link, Signal, named, named_as
from ddc_hdl.arithmetic._tables import Complex
from ddc_hdl.arithmetic._words import Word
from ddc_hdl.stages._decimator import thin_out
from ddc_hdl.stages._filter import ImageFilter
from ddc_hdl.stages._stage import Plan, Samples, StageModel

_LONGEST_DELAY_LINE = 2**16


class Average(ImageFilter):
    """The mixer, and an accumulator each for I and Q.

    Attributes:
        window: The number of samples L in the average.
        dumps: Whether only whole windows are put out, so that no delay line is needed.
    """

    name = "average"
    repeats = False  # A running sum must subtract the very product that it added.

    def __init__(self, plan: Plan, data: Word) -> None:
        super().__init__(plan, data)
        design = plan.design
        self.window = design.periods * design.sampling.n
        lowpass_needs_every_sample = design.lowpass is not None and design.order == "lowpass-first"
        keeps_whole_windows = design.decimate % self.window == 0
        self.dumps = keeps_whole_windows and not lowpass_needs_every_sample
        if self.window > _LONGEST_DELAY_LINE and not self.dumps:
            raise ValueError(
                f"a sliding average of {self.window} samples needs too long a delay line, and the "
                f"limit is {_LONGEST_DELAY_LINE}: lower {argument('periods')}, or give "
                f"{argument('decimate', self.window)} with no low-pass ahead of it"
            )

        if self.dumps:
            self.step = self.window
            self.clocks = self.pipelined("two products", "accumulate and dump")
        elif plan.options.tunable:
            combing = f"subtract the product {self.window} back"
            self.clocks = ["two products", *self.pipelined(combing, "accumulate")]
        else:
            self.words["change"] = data.difference()
            combing = f"subtract the sample {self.window} back"
            self.clocks = [combing, *self.pipelined("two products", "accumulate")]
        self.size(data)

    def weights(self) -> list[list[int]]:
        # Every window holds each entry once for each period, so I and Q need only a row each.
        periods = self.plan.design.periods
        for_i = [entry * periods for entry in self.table.real]
        for_q = [entry * periods for entry in self.table.imag]
        return [for_i, for_q]

    @property
    def terms(self) -> int:
        return self.window

    def behind(self, length: int) -> Complex:
        # A sum over whole periods passes zero frequency, and cancels every other harmonic.
        gains = np.zeros(length, dtype=complex)
        gains[0] = self.window
        return gains

    def slack(self, design: Design) -> float:
        return 1.0  # The average amplifies no errors, at any ratio.

    def why_not(self, n: int | None) -> str | None:
        if n is None or self.window % n == 0:
            return None
        return (
            f"its moving average spans {self.window} samples, and removes the image only if those "
            f"are whole periods: N must divide {self.window}"
        )

    def at_ratio(self, sampling: Sampling) -> dict[str, Any]:
        return {"sampling": sampling, "periods": self.window // sampling.n}

    def model(self, dtype: DTypeLike) -> StageModel:
        return self._dumping_model(dtype) if self.dumps else self._sliding_model(dtype)

    def _sliding_model(self, dtype: DTypeLike) -> StageModel:
        """The model of both sliding forms. It delays the products, as the tunable form does."""
        window = self.window
        channels = self.plan.options.channels
        total = np.zeros((channels, 2, 1), dtype)
        line = np.zeros((channels, 2, window), dtype)  # The products that are in the window.

        def run(x: Samples) -> Samples:
            if x.k == 0:
                total[:] = self.bias
                line[:] = 0
            count = x.data.shape[-1]
            (entries,) = self.entries(x)
            history = np.concatenate([line, entries * x.data], axis=-1)
            entering = history[..., window:]
            leaving = history[..., :count]
            y = total + np.cumsum(entering - leaving, axis=-1)
            total[:] = y[..., -1:]
            line[:] = history[..., count:]
            return Samples(y, x.k)

        return run

    def _dumping_model(self, dtype: DTypeLike) -> StageModel:
        window = self.window
        unfinished = np.zeros((self.plan.options.channels, 2, 1), dtype)  # The open window's sum.

        def run(x: Samples) -> Samples:
            (entries,) = self.entries(x)
            sums = window_sums(entries * x.data, unfinished, summed=x.k % window, window=window)
            return Samples(sums + self.bias, k=x.k // window)

        return run

    @block
    def hardware(self, clk: Signal, rst: Signal, source: Link, sink: Link) -> Instances:
        # Each form gives the link that carries the terms to accumulate, and the blocks that drive
        # both that link and the strobes of `sink`.
        if self.dumps:
            terms, parts = self._dumping_terms(clk, rst, source, sink)
        elif self.plan.options.tunable:
            terms, parts = self._tunable_sliding_terms(clk, rst, source, sink)
        else:
            terms, parts = self._sliding_terms(clk, rst, source, sink)

        clear, gate = clearing(rst, sink)
        for arm in sink.data:
            accumulator = accumulate(
                clk,
                clear,
                valid=terms.valid,
                dump=sink.valid if self.dumps else None,
                product=terms.data[arm],
                y=sink.data[arm],
                bias=self.bias,
            )
            parts += named_as(arm, accumulator)
        return parts + gate

    def _dumping_terms(
        self, clk: Signal, rst: Signal, source: Link, sink: Link
    ) -> tuple[Link, Instances]:
        """The terms T[k] x[k]. `sink` is valid only with the last term of each window."""
        registered = not self.plan.options.short
        terms = products(source, self.table)._replace(restart=sink.restart)
        parts = named(
            mixer=mixer(clk, rst, source, terms, self.table, registered),
            window=thin_out(clk, rst, terms, sink.valid, self.window),
        )
        return terms, parts

    def _sliding_terms(
        self, clk: Signal, rst: Signal, source: Link, sink: Link
    ) -> tuple[Link, Instances]:
        """The terms T[k] (x[k] - x[k-L])."""
        registered = not self.plan.options.short
        change = source.with_words(self.words["change"].bits)
        held = change.twin()
        terms = products(held, self.table)._replace(valid=sink.valid, restart=sink.restart)
        parts = named(
            comb=comb(clk, rst, source, change, self.window),
            change=register(clk, rst, change, held),
            mixer=mixer(clk, rst, held, terms, self.table, registered),
        )
        return terms, parts

    def _tunable_sliding_terms(
        self, clk: Signal, rst: Signal, source: Link, sink: Link
    ) -> tuple[Link, Instances]:
        """The terms T[k] x[k] - T[k-L] x[k-L]."""
        registered = not self.plan.options.short
        mixed = products(source, self.table)
        change = mixed.with_words(mixed.bits + 1)
        terms = change.twin()._replace(valid=sink.valid, restart=sink.restart)
        parts = named(
            mixer=mixer(clk, rst, source, mixed, self.table, registered=True),
            comb=comb(clk, rst, mixed, change, self.window),
            change=register(clk, rst, change, terms, registered),
        )
        return terms, parts
