"""Keeping track of how rough an envelope is from one part of the record to the next.

The roughness is the second difference of the amplitude, and that of the phase times the amplitude.
It is blind to a frequency offset, and has the same level all through a record of white, 1/f² or
1/f³ noise, whereas a step or a burst stands out of it. The factor of the amplitude keeps the ADC's
noise at one level through the troughs of a deep modulation.
"""

import numpy as np

from ddc_tools._measurement.arrays import Real, ceil_divide
from ddc_tools.noise import _kernels

AMPLITUDE = 0  # The rows of a watch's arrays.
PHASE = 1

_MOST_BLOCKS = 2048
_SHORTEST_BLOCK = 8  # Samples.
_HISTORY = 2  # A second difference needs this many earlier samples.


class RoughnessWatch:
    """The roughness of one envelope at one rate, in a bounded number of blocks.

    Args:
        count: How many samples of the envelope will come.
        step: How many ADC samples apart they lie.
        reach: How far a sample of the envelope draws on the ADC's, in ADC samples to each side.

    Attributes:
        step: As given.
        reach: As given.
        width: How many samples a block has. The last block also takes those that are left over.
        peaks: The greatest squared roughness in each block, as [row, block].
        places: Which second difference that was, counted from the first.
    """

    def __init__(self, count: int, step: int, reach: int) -> None:
        self.step = step
        self.reach = reach
        differences = count - _HISTORY
        self.width = max(ceil_divide(differences, _MOST_BLOCKS), _SHORTEST_BLOCK)
        blocks = max(differences // self.width, 1)
        self.peaks = np.zeros((2, blocks))
        self.places = np.zeros((2, blocks), dtype=np.int64)
        self._sums = np.zeros((2, blocks))
        self._done = 0
        self._latest = np.empty((2, 0))

    def add(self, amplitude: Real, phase: Real) -> None:
        """Take the envelope's next samples."""
        head = np.array([amplitude[:_HISTORY], phase[:_HISTORY]])
        joint = np.hstack([self._latest, head])  # It bridges the gap from the samples before.
        self._add_differences(joint[AMPLITUDE], joint[PHASE])
        self._add_differences(amplitude, phase)
        tail = np.array([amplitude[-_HISTORY:], phase[-_HISTORY:]])
        self._latest = np.hstack([self._latest, tail])[:, -_HISTORY:].copy()

    def _add_differences(self, amplitude: Real, phase: Real) -> None:
        _kernels.roughness(
            amplitude, phase, self._done, self.width, self._sums, self.peaks, self.places
        )
        self._done += max(len(amplitude) - _HISTORY, 0)

    @property
    def powers(self) -> Real:
        """The mean squared roughness in each block, as [row, block]."""
        counts = np.full(self._sums.shape[1], self.width)
        counts[-1] += self._done - counts.sum()
        return np.asarray(self._sums / counts)

    def sample_of(self, difference: int) -> int:
        """The ADC sample in the middle of a second difference, counted from the first one read."""
        return self.reach + (int(difference) + 1) * self.step

    def samples_of(self, first_block: int, stop_block: int) -> tuple[int, int]:
        """The ADC samples of a run of blocks, as (start, stop), counted in the same way."""
        is_last = stop_block == self._sums.shape[1]
        stop = self._done if is_last else stop_block * self.width
        return self.sample_of(first_block * self.width), self.sample_of(stop)
