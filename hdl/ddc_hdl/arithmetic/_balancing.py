"""Rounding a table's entries so that their errors leave no offset on I and Q.

A table that is rounded entry by entry has a small gain error. A full-scale carrier turns that into
an offset of I and Q, which no filter removes. So a few entries that lie near a tie are rounded the
other way, until the offset is small enough. To round one entry the other way is called a flip.

The offsets are a vector of six means: those of I and of Q for a cosine at the input, then for a
sine, then for a constant.
"""

import numpy as np
from numpy.typing import NDArray

Real = NDArray[np.float64]

_CANDIDATES = 160  # Only so many entries, those nearest to a tie, may be flipped.
_TARGET = 0.98  # The offset to reach, as a fraction of what is allowed.

# Errors and sensitivities are rounded to multiples of these fractions. Their sums are then exact,
# and no choice depends on a machine's last digit.
_ERROR_SCALE = 2**12
_SENSITIVITY_SCALE = 2**16


def balanced(values: Real, start: Real, sensitivities: Real, handicaps: Real | float) -> Real:
    """Round `values` to whole numbers, so that the largest offset is below 1 if that is possible.

    Args:
        values: The table's real and imaginary parts, in steps of the table.
        start: The whole numbers to start from, each within one step of its value.
        sensitivities: A row for each of the six means, and a column for each value. They say how
            far an error of one step moves the mean, as a fraction of the offset that is allowed.
        handicaps: Each value counts as so many steps further from a tie than it is.
    """
    entries = start.copy()
    errors = np.rint((entries - values) * _ERROR_SCALE)
    weights = np.rint(sensitivities * _SENSITIVITY_SCALE)
    offsets = (weights @ errors) / (_ERROR_SCALE * _SENSITIVITY_SCALE)

    priorities = np.abs(errors) - np.rint(handicaps * _ERROR_SCALE)
    candidates = np.argsort(-priorities, kind="stable")[:_CANDIDATES]
    candidates = candidates[errors[candidates] != 0]
    # For each candidate: what its flip adds to the entry, to the offsets and to the squared error.
    flips = -np.sign(errors[candidates])
    moves = (weights[:, candidates] * flips).T / _SENSITIVITY_SCALE
    harms = 1 - 2 * np.abs(errors[candidates]) / _ERROR_SCALE

    # Flips are tried in pairs. A further move that does nothing lets a flip be made alone.
    no_flip = len(candidates)
    moves = np.vstack([moves, np.zeros(len(offsets))])
    harms = np.append(harms, 0)

    while largest_offset(offsets) > _TARGET:
        pair = _best_pair(offsets, moves, harms)
        if pair is None:
            break
        for choice in pair:
            if choice != no_flip:
                entries[candidates[choice]] += flips[choice]
                offsets = offsets + moves[choice]
                moves[choice] = np.inf  # No entry is flipped twice.
    return entries


def _best_pair(offsets: Real, moves: Real, harms: Real) -> tuple[int, int] | None:
    """The indices of the two moves to make next, or None if no pair lowers the largest offset.

    Of the pairs that reach the target it takes the least harmful. If there are none, it takes the
    pair that comes nearest.
    """
    offset_after = largest_offset(offsets + moves[:, None] + moves[None, :])
    np.fill_diagonal(offset_after, np.inf)  # A move cannot be paired with itself.
    # No harm is above 1, so this cost is below that of any pair which misses the target.
    cost_if_enough = harms[:, None] + harms[None, :] - 2
    cost = np.where(offset_after <= _TARGET, cost_if_enough, offset_after)
    first, second = np.unravel_index(np.argmin(cost), cost.shape)
    if offset_after[first, second] >= largest_offset(offsets):
        return None
    return int(first), int(second)


def largest_offset(means: Real) -> Real:
    """The largest offset of I or Q, for a carrier of any phase or for a constant.

    The last axis of `means` holds the six means.
    """
    for_cosine = means[..., 0:2]
    for_sine = means[..., 2:4]
    for_constant = means[..., 4:6]
    for_worst_phase = np.sqrt(for_cosine**2 + for_sine**2)
    return np.asarray(np.maximum(for_worst_phase, np.abs(for_constant)).max(axis=-1))
