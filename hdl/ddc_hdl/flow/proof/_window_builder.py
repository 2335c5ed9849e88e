"""Cutting a `Window` out of a circuit, and writing its logic as a program.

The walk goes back from the watched nodes, through the followed registers. It stops at the control
logic, whose values a machine supplies, and at *foreign* nodes: data that is not followed, of which
only a range is known.

Example:
    Watch p + c·x, where c is the oscillator's coefficient, x is a sample from -8 to 7 that is not
    followed, and the register ``p <= c * x`` is followed. The values of a clock are:

        place 0   c, from the machine
        place 1   the register p
        place 2   "any" in (-8, 7)    x
        place 3   "times" of 0 and 2  the next value of p
        place 4   "sum" of 1 and 3    watched
"""

from collections.abc import Callable, Collection, Sequence
from typing import Any

from ddc_hdl.flow.proof._circuit import Circuit, Write
from ddc_hdl.flow.proof._graph import Addend, Node, in_order, support_of
from ddc_hdl.flow.proof._line import DelayLine
from ddc_hdl.flow.proof._operations import Span
from ddc_hdl.flow.proof._subject import Subject
from ddc_hdl.flow.proof._window import Instruction, Window


def window_behind(
    watched: Sequence[Node],
    circuit: Circuit,
    subject: Subject,
    followed: Collection[Node],
    range_of: Callable[[Node], Span],
) -> Window:
    """The window of the followed registers that lead to some nodes.

    Args:
        watched: The nodes whose ranges are wanted.
        circuit: The circuit that they are in, with no wrap in its signal path.
        subject: Tells control from data, and gives the state after the reset.
        followed: The registers and memories for which linear forms may be kept.
        range_of: Gives the range of a foreign node.
    """
    return _WindowBuilder(watched, circuit, subject, followed, range_of).build()


class _WindowBuilder:
    """Builds one window, for `window_behind`.

    Attributes:
        _unfollowed: The variables that are data, but are not followed.
        _registers, _memories: The followed ones that lead to the watched nodes.
        _accumulators: Those of the registers whose new value depends on their old one.
        _write: The write port of the delay line, or None if the window has no delay line.
        _places: Where each node that has been dealt with is, among the values of a clock.
        _next_place: The place of the next instruction's value.
    """

    def __init__(
        self,
        watched: Sequence[Node],
        circuit: Circuit,
        subject: Subject,
        followed: Collection[Node],
        range_of: Callable[[Node], Span],
    ) -> None:
        self._watched = watched
        self._circuit = circuit
        self._subject = subject
        self._range_of = range_of

        self._unfollowed = subject.data.difference(followed)
        cone = circuit.cone(watched, cut=self._unfollowed)
        inside = [variable for variable in cone if variable in followed]
        self._registers = [variable for variable in inside if variable in circuit.registers]
        self._memories = [variable for variable in inside if variable in circuit.memories]
        self._accumulators = [r for r in self._registers if r in support_of(circuit.loads(r))]
        self._write = self._write_port_of_line()

        self._program: list[Instruction] = []
        self._places: dict[Node, int] = {}
        self._next_place = 0

    def _clocks_in_pipeline(self) -> int:
        """2 if one register that moves on every clock feeds another, and otherwise 1.

        After a restart the counters no longer tell which phase such a register's product is of. The
        choice decides how tight the ranges are, but not whether they are sound.
        """
        updates = {register: self._circuit.registers[register] for register in self._registers}
        moving = {register for register in updates if register not in updates[register].support}
        feeds_another = any(not moving.isdisjoint(updates[register].support) for register in moving)
        return 2 if feeds_another else 1

    def _write_port_of_line(self) -> Write | None:
        """A delay line is the only memory, with one write port and one accumulator, its total."""
        if len(self._memories) != 1 or len(self._accumulators) != 1:
            return None
        writes = self._circuit.memories[self._memories[0]].writes
        return writes[0] if len(writes) == 1 else None

    def build(self) -> Window:
        """Give every node a place, arguments first, and return the window."""
        updates = [self._circuit.registers[register] for register in self._registers]
        roots = [*self._watched, *updates]
        if self._write is not None:
            roots += [self._write.enable, self._write.address, self._write.data]
        nodes = in_order(roots, stop=self._is_at_the_edge)
        nodes = [node for node in nodes if node not in self._circuit.memories]

        control_nodes = [node for node in nodes if self._subject.is_control(node)]
        for node in [*control_nodes, *self._registers]:
            self._give_place(node)
        for node in nodes:
            if node not in self._places:
                self._translate(node)

        line = self._delay_line()
        return Window(
            machine=self._subject.machine(control_nodes),
            program=tuple(self._program),
            updates=self._places_of(updates),
            watched=self._places_of(self._watched),
            starts=tuple(self._start_of(register) for register in self._registers),
            line=line,
            memory=self._clocks_in_pipeline(),
        )

    def _is_at_the_edge(self, node: Node) -> bool:
        """Whether `node` is given to the window from outside, and so is not looked into."""
        return self._subject.is_control(node) or self._is_foreign(node)

    def _is_foreign(self, node: Node) -> bool:
        """Whether only a range is known of `node`. A sum stays linear, and so is looked into."""
        if node.op == "read":
            return not self._reads_the_line(node)
        return node.op != "sum" and node.support <= self._unfollowed

    def _reads_the_line(self, node: Node) -> bool:
        """Whether `node` reads the delay line, at an address that the control logic gives."""
        if node.op != "read" or self._write is None:
            return False
        memory, address = node.args
        return memory is self._memories[0] and self._subject.is_control(address)

    def _give_place(self, node: Node) -> None:
        self._places[node] = self._next_place
        self._next_place += 1

    def _places_of(self, nodes: Sequence[Node]) -> tuple[int, ...]:
        return tuple(self._places[node] for node in nodes)

    def _emit(self, node: Node, op: str, detail: Any, args: Sequence[Node] = ()) -> None:
        """Append the instruction that gives the value of `node`."""
        self._program.append(Instruction(op, detail, self._places_of(args)))
        self._give_place(node)

    def _translate(self, node: Node) -> None:
        """Append the instructions for `node`, whose arguments have their places."""
        if self._reads_the_line(node):
            _, address = node.args
            self._emit(node, "recall", node.span, [address])
        elif node.op == "read":
            self._emit(node, "any", node.span)
        elif self._is_foreign(node):
            self._emit(node, "any", self._range_of(node))
        else:
            foreign = [(term, k) for term, k in node.terms if term.support <= self._unfollowed]
            if len(foreign) > 1:
                self._translate_sum(node, foreign)
            else:
                self._emit(node, node.op, node.detail, node.args)

    def _translate_sum(self, node: Node, foreign: list[Addend]) -> None:
        """Append a sum, with its `foreign` terms as one.

        Partial products have a tighter range together than apart.
        """
        foreign_sum = self._subject.graph.add(*foreign)
        if foreign_sum not in self._places:
            self._emit(foreign_sum, "any", self._range_of(foreign_sum))
        args = [foreign_sum]
        factors = [1]
        for term, factor in node.terms:
            if (term, factor) not in foreign:
                args.append(term)
                factors.append(factor)
        self._emit(node, "sum", (node.offset, tuple(factors)), args)

    def _delay_line(self) -> DelayLine | None:
        """The delay line with the places of its signals, once the program is written."""
        write = self._write
        if write is None:
            return None
        (memory,) = self._memories
        (total,) = self._accumulators

        # If what is written depends on the line or its total, its range would need this window.
        behind_data = self._circuit.cone([write.data], cut=self._unfollowed)
        feeds_back = memory in behind_data or total in behind_data
        stored = memory.span if feeds_back else self._range_of(write.data)

        recalls = [instruction for instruction in self._program if instruction.op == "recall"]
        return DelayLine(
            size=self._circuit.memories[memory].size,
            stored=stored,
            total=self._registers.index(total),
            reads=tuple(recall.places[0] for recall in recalls),
            enable=self._places[write.enable],
            address=self._places[write.address],
            data=self._places[write.data],
        )

    def _start_of(self, register: Node) -> Span:
        """The range of `register` after the reset. Without a reset, it is all that fits."""
        if register not in self._subject.start:
            return register.span
        start = self._subject.start[register]
        return start, start
