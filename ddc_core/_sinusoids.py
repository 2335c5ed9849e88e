"""A basis for sums of real sinusoids that stays well conditioned where frequencies nearly meet.

A *line* is a frequency as an exact fraction of the sample rate, from 0 to 1/2. It brings a cosine
and a sine, or at 0 and at 1/2 a cosine alone. Over a window that is too short to tell two lines
apart, their sinusoids are almost the same, and a fit to them would lose every digit. Such lines
form a *cluster*, in which divided differences take the place of the sinusoids.

Both kinds come from one recursion, f(n + 1) = J f(n), where the vector f(n) holds every function of
the basis at sample n. A line at the angle θ has this block on the diagonal of J::

    | cos θ   -sin²θ |
    |   1      cos θ |

Alone, it makes cos nθ and sin(nθ)/sin θ. In a cluster, each block is driven by the one before it.
"""

import cmath
import math
from collections.abc import Sequence
from fractions import Fraction

import numpy as np

from ddc_core._lti import Complex, Real

Cluster = tuple[Fraction, ...]

_HALF = Fraction(1, 2)
_QUARTER = Fraction(1, 4)


def size_of(line: Fraction) -> int:
    """How many functions `line` brings. That is also the number of its complex exponentials."""
    return 1 if line in (0, _HALF) else 2


def clusters_of(lines: Sequence[Fraction], window: int) -> tuple[Cluster, ...]:
    """`lines` in rising order, parted where neighbours drift a radian apart within `window`."""
    clusters: list[list[Fraction]] = []
    for line in sorted(lines):
        if clusters and 2 * math.pi * (line - clusters[-1][-1]) * window < 1:
            clusters[-1].append(line)
        else:
            clusters.append([line])
    return tuple(tuple(cluster) for cluster in clusters)


class Sinusoids:
    """The basis for some `clusters` of lines, one of which holds the line `carrier`.

    Attributes:
        start: f(0).
        carrier_share: Each function is a sum of the lines' exponentials. This holds the factor of
            e^(-inθ) in each sum, where θ is the carrier's angle.
    """

    def __init__(self, clusters: Sequence[Cluster], carrier: Fraction) -> None:
        size = sum(size_of(line) for cluster in clusters for line in cluster)
        self.start = np.zeros(size)
        self.carrier_share = np.zeros(size, dtype=complex)
        self._rows: dict[Fraction, int] = {}  # Where each line's block begins.
        links = np.zeros((size, size))  # The ones in J by which a block drives the next.

        row = 0
        for cluster in clusters:
            # The carrier comes last in its cluster, so that no other function has a share of it.
            in_order = sorted(cluster, key=lambda line: line == carrier)
            self.start[row] = 1
            for line in in_order:
                if line != in_order[0]:
                    links[row, row - 1] = 1
                self._rows[line] = row
                row += size_of(line)
            if carrier in cluster:  # It is never at 0 or 1/2, so it has the last two rows.
                self.carrier_share[row - 2 : row] = _carrier_share(carrier, in_order[:-1])
        self._squares = [self._with_exact_blocks(links, 1)]  # J, J², J⁴, …

    def shift(self, samples: int) -> Real:
        """J to the power `samples`: the matrix that takes f(n) to f(n + `samples`)."""
        if samples < 0:
            return np.asarray(np.linalg.inv(self.shift(-samples)), dtype=float)
        matrix = np.eye(len(self.start))
        for bit in range(samples.bit_length()):
            if (samples >> bit) & 1:
                matrix = matrix @ self._square(bit)
        return matrix

    def values(self, count: int) -> Real:
        """f(n) for the first `count` samples, one sample to a row."""
        rows = self.start[np.newaxis]
        for bit in range((count - 1).bit_length()):
            rows = np.vstack([rows, rows @ self._square(bit).T])
        return rows[:count]

    def advanced(self, weights: Complex, count: int, stride_bits: int = 0) -> Complex:
        """`count` rows of weights, such that row j times f(n) is `weights`·f(n + j·stride).

        The stride is 2^`stride_bits` samples.
        """
        rows = weights[np.newaxis]
        for bit in range((count - 1).bit_length()):
            rows = np.vstack([rows, rows @ self._square(stride_bits + bit)])
        return rows[:count]

    def weighted_sum(self, weights: Complex, count: int) -> Complex:
        """`weights`·f(n) for the first `count` samples, with no table of every f(n)."""
        stride_bits = count.bit_length() // 2
        stride = 2**stride_bits
        strides = math.ceil(count / stride)
        by_stride = self.advanced(weights, strides, stride_bits) @ self.values(stride).T
        return by_stride.ravel()[:count]

    def triangle(self, count: int) -> Real:
        """R in the QR decomposition of `values(count)`, in a time that goes as log(`count`).

        Values that lie further on are earlier ones times a shift, and so is their R. Each set bit
        of `count` puts 2^bit samples in front of those gathered so far, which move on by as many.
        """
        whole = np.zeros((0, len(self.start)))  # R for the samples gathered so far.
        part = self.start[np.newaxis]  # R for 2^bit samples.
        for bit in range(count.bit_length()):
            shift = self._square(bit).T
            if (count >> bit) & 1:
                whole = _triangle_of(part, whole @ shift)
            part = _triangle_of(part, part @ shift)
        return whole

    def _square(self, bit: int) -> Real:
        """J to the power 2^`bit`."""
        squares = self._squares
        while len(squares) <= bit:
            squared = self._with_exact_blocks(squares[-1] @ squares[-1], 2 ** len(squares))
            squares = [*squares, squared]  # A new list, since threads may share this object.
        self._squares = squares
        return squares[bit]

    def _with_exact_blocks(self, matrix: Real, power: int) -> Real:
        """`matrix` with the diagonal blocks of J^`power`, so that rounding cannot build up."""
        for line, row in self._rows.items():
            cosine = _sine(power * line + _QUARTER)
            if size_of(line) == 1:
                matrix[row, row] = cosine
                continue
            sine = _sine(power * line)
            scale = _sine(line)
            block = slice(row, row + 2)
            matrix[block, block] = [[cosine, -sine * scale], [sine / scale, cosine]]
        return matrix


def _triangle_of(upper: Real, lower: Real) -> Real:
    """R in the QR decomposition of `upper` stacked on `lower`."""
    return np.asarray(np.linalg.qr(np.vstack([upper, lower]), mode="r"), dtype=float)


def _carrier_share(carrier: Fraction, earlier: Sequence[Fraction]) -> list[complex]:
    """The factors of e^(-inθ) in the carrier's two functions, if `earlier` lines drive them."""
    # They are residues at z = e^(-iθ). Each earlier block divides by its distances from there.
    share = 0.5 + 0j
    for line in earlier:
        share /= _chord(-carrier, line)
        if size_of(line) == 2:
            share /= _chord(-carrier, -line)
    return [share, 1j * share / _sine(carrier)]


def _chord(end: Fraction, start: Fraction) -> complex:
    """The step between two points of the unit circle, given in turns, with no cancellation."""
    direction = 1j * cmath.exp(1j * math.pi * float(end + start))
    return 2 * _sine((end - start) / 2) * direction


def _sine(turns: Fraction) -> float:
    """The sine of an angle in turns, with all its digits however near it is to a zero."""
    half_turns = round(2 * turns)
    rest = turns - Fraction(half_turns, 2)
    sign = -1 if half_turns % 2 else 1
    return sign * math.sin(2 * math.pi * float(rest))
