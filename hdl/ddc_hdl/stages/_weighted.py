"""What the two filters share whose table has a row of weights for each output.

Mixer and filter together are y[k] = Σ 2h[j]·e^(-iΔ(k - j))·x[k - j], for the filter's L taps h[j].
Each weight is an entry of its own, so any filter with no feedback can be built this way: only the
table differs. `_sliding.py` gives an output for every sample, and `_blocks.py` one for every D.
"""

from abc import abstractmethod
from dataclasses import replace

import numpy as np

from ddc_core import Design
from ddc_core.internal.quiet import quietly
from ddc_hdl.arithmetic._row_errors import RowPath, rows_in_period, sample_numbers
from ddc_hdl.arithmetic._tables import Complex
from ddc_hdl.stages._filter import LONGEST_REPEAT, ImageFilter
from ddc_hdl.stages._lowpass import Lowpass


def taps_of(design: Design, lanes: int) -> Complex:
    """The taps h[j] that the table holds, for a core that takes `lanes` samples a clock.

    With one lane, DC rejection is a stage of its own, and only its gain is in the taps. With more,
    the FIR DC rejection is in them whole, and makes the window two samples longer.
    """
    parts = design._parts
    taps = np.asarray(parts.image.b, dtype=complex)
    if parts.dc is None:
        return taps
    if lanes == 1:
        return np.asarray(taps * parts.dc.b[0])
    return np.convolve(taps, parts.dc.b)


class WeightedSum(ImageFilter):
    """A filter whose table lists rows of weights, each for one window of samples, the oldest first.

    Attributes:
        window: The number of samples L that an output is made from.
        step: The number of samples from one row's window to the next one's.
    """

    window: int

    @property
    def period_rows(self) -> int:
        """The number of outputs after which the exact weights repeat."""
        return rows_in_period(self.plan.design.sampling.n, self.step)

    @property
    def rows(self) -> int:
        """The number of rows in the table, a multiple of `period_rows`."""
        return len(self.table.real) // self.window

    @property
    def table_clocks(self) -> int:
        return self.rows * self.step // self.plan.options.lanes

    @property
    @abstractmethod
    def tunable_rows(self) -> int:
        """The number of rows in a tunable table."""

    def values(self, design: Design) -> Complex:
        weights = 2 * taps_of(design, self.plan.options.lanes)[::-1]
        if design.lowpass:  # The low-pass has no multiplier, so the table holds its factor 1 - a.
            weights = weights * Lowpass.pole_of(self.plan.asked).fraction
        k = sample_numbers(self.window, self.period_rows, self.step)
        return np.ravel(weights * design.sampling.carrier(-k))

    def weights(self) -> list[list[int]]:
        rows = self.table.array(object).reshape(-1, self.window)
        return [list(row) for row in rows]

    def slack(self, design: Design) -> float:
        # A long window amplifies nothing, even at a poor ratio, and then needs no slack.
        amplifies = design._parts.image.noise_gain() > 1
        return super().slack(design) if amplifies else 1.0

    def exact(self, values: Complex, least_frac_bits: int) -> None:
        return None  # Only a table with one entry for each sample can do without multipliers.

    def fixed_paths(self, design: Design) -> list[RowPath]:
        # A table needs two rows for its counter. More give more entries to balance the errors with.
        # The lengths to try are counted in periods: the powers of two, and the longest that fits.
        fewest = 1 if self.period_rows > 1 else 2
        most = max(min(LONGEST_REPEAT, self.most_rows) // self.period_rows, fewest)
        powers_of_two = [1 << power for power in range(most.bit_length())]
        repeats = sorted({count for count in [*powers_of_two, most] if count >= fewest})
        return [self._path(design, count * self.period_rows) for count in repeats]

    @property
    def most_rows(self) -> int:
        """The most rows that the table may be repeated to."""
        return LONGEST_REPEAT

    def tunable_path(self, design: Design) -> RowPath:
        return self._path(design, self.tunable_rows)

    def _path(self, design: Design, rows: int) -> RowPath:
        options = self.plan.options
        if options.lanes > 1:  # The DC rejection is in the table, and not ahead of it.
            with quietly():
                design = replace(design, dc=None)
        return RowPath(design, options.adc_bits, window=self.window, rows=rows, step=self.step)

    def why_not(self, n: int | None) -> str | None:
        return "its words are sized for this ratio's weights, and another ratio has other weights"
