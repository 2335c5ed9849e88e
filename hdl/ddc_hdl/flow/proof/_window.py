"""Ranges in a part of the signal path, state by state of its control logic.

A *window* is that part: a few *followed* registers, and the logic between them. In one state the
oscillator's phase is known, so each product has a constant factor, and each followed register is a
linear form in the samples. All else that enters is any value in its range. The states and their
ranges are grown until no input leads out of them: an inductive invariant.

Example:
    Let y = c[k]·x[k] + c[k-1]·x[k-1], with |x| ≤ 10 and the coefficients 3, 0, -3, 0 in turn. Each
    product reaches 30, so interval arithmetic gives |y| ≤ 60. But in each of the four states one of
    the two coefficients is 0, and the window finds |y| ≤ 30.
"""

from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple

from ddc_hdl.flow.proof._compile import Values
from ddc_hdl.flow.proof._forms import Form, Shape, combined, fresh, packed, unpacked
from ddc_hdl.flow.proof._limits import Deadline
from ddc_hdl.flow.proof._line import DelayLine, Parked
from ddc_hdl.flow.proof._machine import Machine
from ddc_hdl.flow.proof._operations import Span, bound, hull

_KEPT_RESULTS = 64
_MOST_ROUNDS = 12  # Visits to a state, on average. Ranges that settle at all need two or three.
_STATE_SIZE = 4  # A window's state counts as this many of a machine's, towards the limit on memory.


class Instruction(NamedTuple):
    """One step of a window's program, which gives one more value.

    Attributes:
        op: One of the `_operations`; or "any", for any value in the span `detail`; or "recall", for
            the delay line's cell at an address, which is any value in `detail` unless it is open.
        detail: The operation's constants.
        places: Where its arguments are among the values so far.
    """

    op: str
    detail: Any
    places: tuple[int, ...]


class _WindowState(NamedTuple):
    """What tells one state of a window from another. The unknowns' ranges are kept beside it.

    Attributes:
        control: The state of the control logic.
        last_values: The control logic's state and values in the last clocks, so that products of
            different phases stay apart after a restart. It is empty if there is a delay line.
        shape: That of the registers' forms, and then those of the delay line's open cells.
        open_cells: The addresses of those cells.
        parked: The delay line's parked cells.
    """

    control: Values
    last_values: tuple[Values, ...]
    shape: Shape
    open_cells: tuple[int, ...]
    parked: Parked


@dataclass(frozen=True)
class Window:
    """A part of a circuit as a program. It names no node, so equal channels give equal windows.

    In each clock the program builds a list of values, and a *place* is an index into that list:
    first come the machine's values, then the registers', and then one for each instruction.

    Attributes:
        machine: The control logic.
        program: The instructions of one clock.
        updates: The place of each register's next value.
        watched: The places of the values whose ranges are wanted.
        starts: The range of each register after the reset.
        line: The delay line, if there is one.
        memory: For how many clocks a state remembers the control logic's values.
        _results: What `explore` has returned for recent windows. All windows share it.
    """

    machine: Machine
    program: tuple[Instruction, ...]
    updates: tuple[int, ...]
    watched: tuple[int, ...]
    starts: tuple[Span, ...]
    line: DelayLine | None
    memory: int
    _results: ClassVar[dict["Window", list[Span] | None]] = {}

    def explore(self, deadline: Deadline) -> list[Span] | None:
        """The range of each watched value, or None if the ranges do not settle soon enough.

        Results are kept, so that of many equal channels only the first takes any time.
        """
        if self not in self._results:
            if len(self._results) > _KEPT_RESULTS:
                self._results.clear()
            self._results[self] = self._explore(deadline)
        return self._results[self]

    def _explore(self, deadline: Deadline) -> list[Span] | None:
        """Visit each state, and again whenever its ranges have grown, until none does."""
        first_state, first_spans = self._after_reset()
        reached = {first_state: first_spans}
        waiting = deque([first_state])
        is_waiting = {first_state}
        weights: dict[int, int] = {}  # Of the delay line's cells. All states share them.
        found: Sequence[Span] | None = None
        visits = 0

        while waiting:
            deadline.check(_STATE_SIZE * len(reached))
            visits += 1
            if visits > _MOST_ROUNDS * len(reached):
                return None
            state = waiting.popleft()
            is_waiting.remove(state)

            for inputs in self.machine.inputs:
                next_state, spans, seen = self._clock(state, reached[state], inputs, weights)
                found = _widened(found, seen)
                known = reached.get(next_state)
                spans = _widened(known, spans)
                if spans == known:
                    continue
                reached[next_state] = spans
                if next_state not in is_waiting:
                    is_waiting.add(next_state)
                    waiting.append(next_state)

        assert found is not None  # The first state has had a clock.
        return list(found)

    def _after_reset(self) -> tuple[_WindowState, tuple[Span, ...]]:
        """The first state, and the ranges of its unknowns."""
        unknowns: list[Span] = []
        registers = [fresh(span, unknowns) for span in self.starts]
        shape, spans = packed(registers, unknowns)
        state = _WindowState(
            control=self.machine.start, last_values=(), shape=shape, open_cells=(), parked=Parked()
        )
        return state, spans

    def _clock(
        self, state: _WindowState, spans: tuple[Span, ...], inputs: Values, weights: dict[int, int]
    ) -> tuple[_WindowState, tuple[Span, ...], list[Span]]:
        """Run one clock from `state`, whose unknowns lie in `spans`.

        Returns:
            The next state, the ranges of its unknowns, and those of this clock's watched values.
        """
        next_control, control_values = self.machine.step(state.control, inputs)
        unknowns = list(spans)
        forms = unpacked(state.shape)
        register_count = len(self.starts)
        registers = forms[:register_count]
        cells = dict(zip(state.open_cells, forms[register_count:], strict=True))

        line_clock = None
        if self.line is not None:
            line_clock = self.line.start_clock(
                registers, cells, state.parked, unknowns, weights, control_values
            )

        values = [Form(value, {}) for value in control_values]
        values += registers
        for op, detail, places in self.program:
            args = [values[place] for place in places]
            values.append(_execute(op, detail, args, cells, unknowns))
        seen = [values[place].span(unknowns) for place in self.watched]
        next_registers = [values[place] for place in self.updates]

        if line_clock is None:
            parked = state.parked
            this_clock = state.control + control_values
            last_values = (this_clock, *state.last_values)[: self.memory]
        else:
            parked = line_clock.finish(next_registers, values)
            last_values = ()

        open_cells = tuple(sorted(cells))
        cell_forms = [cells[address] for address in open_cells]
        shape, next_spans = packed(next_registers + cell_forms, unknowns)
        next_state = _WindowState(next_control, last_values, shape, open_cells, parked)
        return next_state, next_spans, seen


def _widened(known: Sequence[Span] | None, new: Sequence[Span]) -> tuple[Span, ...]:
    """Each of the `known` ranges, if there are any yet, grown to hold the `new` one too."""
    if known is None:
        return tuple(new)
    return tuple(map(hull, known, new))


def _execute(
    op: str, detail: Any, args: list[Form], cells: dict[int, Form], unknowns: list[Span]
) -> Form:
    """The result of one instruction. What is not linear becomes a new unknown, with its bound.

    A form with no factors is a constant, as each value of the control logic is.
    """
    if op == "if":
        condition, chosen, otherwise = args
        if not condition.factors:
            return chosen if condition.offset else otherwise
    elif op == "sum":
        offset, factors = detail
        return combined(zip(args, factors, strict=True), offset)
    elif op == "times":
        left, right = args
        if not left.factors:
            return combined([(right, left.offset)])
        if not right.factors:
            return combined([(left, right.offset)])
    elif op == "any":
        return fresh(detail, unknowns)
    elif op == "recall":
        address = args[0].offset
        if address in cells:
            return cells[address]
        return fresh(detail, unknowns)
    span = bound(op, detail, [arg.span(unknowns) for arg in args])
    return fresh(span, unknowns)
