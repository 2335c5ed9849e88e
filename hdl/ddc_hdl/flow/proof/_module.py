"""A compiled Verilog module as a `Circuit`: what drives each signal, and with what.

1. Each input, and each signal that a clocked block assigns, becomes a variable.
2. The combinational *drivers*, which are the assigns and the blocks without a clock, are run. Each
   wire so becomes an expression in the variables. A driver that reads a wire first runs that wire's
   driver, so their order in the file does not matter.
3. The clocked blocks are run, and give each register's next value.

Example:
    In ``assign y = w + 1; assign w = r >> 2; always @(posedge clk) r <= a;`` the variables are a
    and r. The first assign needs w, and so runs the second: y is ⌊r/4⌋ + 1. The next r is a.

Every `member`, `block`, `driver`, `symbol` and `timing` here is an object of pyslang.
"""

from typing import Any, NamedTuple

from ddc_hdl.flow.proof._circuit import Circuit, Memory
from ddc_hdl.flow.proof._expressions import room_of
from ddc_hdl.flow.proof._functions import FunctionReader
from ddc_hdl.flow.proof._graph import Node
from ddc_hdl.flow.proof._statements import Process, SignalKey

# The members that a module may have, by slang's names.
_SIGNALS = ("Net", "Variable")
_LOGIC = ("ContinuousAssign", "ProceduralBlock")
_WITHOUT_EFFECT = ("Port", "Parameter", "StatementBlock", "EmptyMember", "Subroutine")


class _DrivenBits(NamedTuple):
    """What one driver gives a wire: `bits` bits from bit `first` up have the value `node`."""

    first: int
    bits: int
    node: Node


class ModuleReader(FunctionReader):
    """Translates one module. Call `circuit` once.

    Args:
        body: slang's body of the module.
        sources: slang's `SourceManager`, which knows the line numbers.

    Attributes:
        _clocked_blocks, _all_drivers: Those members, in the order of the file.
        _drivers: The drivers of each wire. There are several if each drives some of its bits.
        _started, _finished: The `id` of each driver that has got so far.
        _pieces: What the drivers that have run give each wire.
        _initial: The values that declarations and `initial` blocks give.
    """

    def __init__(self, body: Any, sources: Any) -> None:
        super().__init__(sources)
        self._body = body
        self._clocked_blocks: list[Any] = []
        self._all_drivers: list[Any] = []
        self._drivers: dict[SignalKey, list[Any]] = {}
        self._started: set[int] = set()
        self._finished: set[int] = set()
        self._pieces: dict[SignalKey, list[_DrivenBits]] = {}
        self._initial: dict[SignalKey, Node] = {}

    def circuit(self) -> Circuit:
        """The module's circuit."""
        self._sort_members()
        inputs, output_keys = self._ports()
        for driver in self._all_drivers:
            self._drive(driver)
        registers = self._run_clocked_blocks()

        outputs = {}
        for name, key in output_keys.items():
            outputs[name] = self._value_of(key, where=self._symbols[key.path])
        memories = {}
        for key, writes in self._writes.items():
            size = self._size(self._symbols[key.path])
            memories[self._values[key]] = Memory(size, tuple(writes))

        return Circuit(
            graph=self.graph,
            inputs=inputs,
            outputs=outputs,
            registers=registers,
            memories=memories,
            obligations=tuple(dict.fromkeys(self.obligations)),  # Each once, in order.
            power_up=self._power_up(registers),
            slices=tuple(dict.fromkeys(self.slices)),
        )

    def _ports(self) -> tuple[dict[str, Node], dict[str, SignalKey]]:
        """A new variable for each input but the clock, and the signal of each output, by name."""
        inputs = {}
        outputs = {}
        for port in self._body.portList:
            direction = port.direction.name
            if direction not in ("In", "Out") or port.internalSymbol is None:
                self.refuse(port, "a port that is neither a plain input nor an output")
            key = SignalKey(port.internalSymbol.hierarchicalPath)
            if direction == "Out":
                outputs[port.name] = key
            elif key in self._values or key in self._drivers:
                self.refuse(port, "an input that the module drives")
            elif port.name != "clk":
                variable = self.graph.variable(port.name, room_of(port.type))
                inputs[port.name] = variable
                self._values[key] = variable
        return inputs, outputs

    def _run_clocked_blocks(self) -> dict[Node, Node]:
        """The next value of each register. The memories' write ports are noted on the way."""
        registers = {}
        for block in self._clocked_blocks:
            process = self._run("clocked", block.body.stmt)
            for key, update in process.later.items():
                registers[self._values[key]] = update
        return registers

    def _power_up(self, registers: dict[Node, Node]) -> dict[tuple[Node, int | None], int]:
        """The initial values of the registers and the memories' cells, as `Circuit` keeps them."""
        power_up = {}
        for key, constant in self._initial.items():
            whole = SignalKey(key.path)
            is_memory = whole in self._writes
            # A wire that copies a register has that register's node, but not its initial value.
            is_register = key not in self._drivers and self._values.get(whole) in registers
            if is_memory or is_register:
                value, _ = constant.span  # Both ends of a constant's span are its value.
                power_up[self._values[whole], key.element] = value
        return power_up

    # Finding what drives each signal.

    def _sort_members(self) -> None:
        """Note every signal, and then every assign and block with the signals that it drives."""
        members = list(self._body)
        for member in members:
            kind = member.kind.name
            if kind in _SIGNALS:
                self._declare(member)
            elif kind not in _LOGIC and kind not in _WITHOUT_EFFECT:
                self.refuse(member, f"a {kind}")

        for member in members:
            kind = member.kind.name
            if kind == "ContinuousAssign":
                self._note_assign(member)
            elif kind == "ProceduralBlock":
                self._note_block(member)

        for key in self._drivers:
            is_also_clocked = SignalKey(key.path) in self._values
            if is_also_clocked:
                self.refuse(self._symbols[key.path], "a signal with two drivers")

    def _declare(self, symbol: Any) -> None:
        """Note a wire or a reg, and any initial value in its declaration."""
        path = symbol.hierarchicalPath
        self._symbols[path] = symbol
        is_net = symbol.kind.name == "Net"
        if is_net and (symbol.delay or symbol.initializer or symbol.netType.name != "wire"):
            self.refuse(symbol, "a net that is more than a plain wire")
        if symbol.initializer:
            start = self.fitted(symbol.initializer, room_of(symbol.type), symbol.name)
            self._initial[SignalKey(path)] = start

    def _note_assign(self, member: Any) -> None:
        """Note an assign as a driver of its wire."""
        if member.delay:
            self.refuse(member, "a delay")
        self._all_drivers.append(member)
        key = self._key(member.assignment.left)
        self._drivers.setdefault(key, []).append(member)

    def _note_block(self, block: Any) -> None:
        """Note an `always` block with what it assigns. An `initial` block is run at once."""
        keyword = block.procedureKind.name
        if keyword == "Initial":
            process = self._run("initial", block.body)
            self._initial |= process.now
            self._initial |= process.later
        elif keyword != "Always" or block.body.kind.name != "Timed":
            self.refuse(block, "a block without a list of events")
        elif self._is_clocked(block.body.timing):
            self._clocked_blocks.append(block)
            for key, symbol in self._assigned_by(block, whole_arrays=True).items():
                self._add_state(key, symbol)
        else:
            self._all_drivers.append(block)
            for key in self._assigned_by(block, whole_arrays=False):
                self._drivers.setdefault(key, []).append(block)

    def _add_state(self, key: SignalKey, symbol: Any) -> None:
        """Make the variable of a register, or of a memory if `symbol` is an array."""
        if key in self._values:
            self.refuse(symbol, "a register with two drivers")
        word_type = symbol.type
        if symbol.type.isUnpackedArray:
            self._writes[key] = []
            word_type = symbol.type.elementType
        self._values[key] = self.graph.variable(symbol.name, room_of(word_type))

    def _events(self, timing: Any) -> list[Any]:
        """The events that are listed in a block's @(...)."""
        events = list(timing.events) if timing.kind.name == "EventList" else [timing]
        for event in events:
            if event.kind.name != "SignalEvent" or event.iffCondition:
                self.refuse(event, "a delay or an unusual event")
        return events

    def _is_clocked(self, timing: Any) -> bool:
        """True for @(posedge clk), and False for a list with no edge. All else is refused."""
        if timing.kind.name == "ImplicitEvent":  # @*
            return False
        events = self._events(timing)
        if all(event.edge.name == "None_" for event in events):
            return False
        if len(events) > 1 or not self._is_rising_clock(events[0]):
            self.refuse(timing, "an edge other than the rising one of the input clk")
        return True

    def _is_rising_clock(self, event: Any) -> bool:
        clock = self._body.findPort("clk")
        return (
            clock is not None
            and event.edge.name == "PosEdge"
            and event.expr.kind.name == "NamedValue"
            and event.expr.symbol.name == "clk"
            and clock.direction.name == "In"
        )

    def _assigned_by(self, block: Any, whole_arrays: bool) -> dict[SignalKey, Any]:
        """The module's signals that `block` assigns, with their symbols.

        An array is one signal if `whole_arrays`, as a memory is. Otherwise each element is a wire.
        """
        found = {}

        def note(item: Any) -> None:
            if type(item).__name__ != "AssignmentExpression":
                return
            symbol = item.left.getSymbolReference()
            if symbol and symbol.hierarchicalPath in self._symbols:
                key = SignalKey(symbol.hierarchicalPath) if whole_arrays else self._key(item.left)
                found[key] = symbol

        block.body.visit(note)
        return found

    # Working out the wires.

    def signal(self, expression: Any) -> Node:
        """The value of a name, or of an element of an array, as the block in hand sees it."""
        is_element = expression.kind.name != "NamedValue"
        named = expression.value if is_element else expression
        if named.kind.name != "NamedValue":
            self.refuse(expression, "an array of arrays")
        symbol = named.symbol
        if symbol.kind.name == "Parameter" and not is_element:
            return self.value(symbol.initializer)

        process = self._process
        whole = SignalKey(symbol.hierarchicalPath)
        is_memory = whole in self._writes
        if is_memory and process.kind != "initial":
            process.read.add(whole.path)
            return self.graph.make("read", self._values[whole], self._address(expression))

        key = self._key(expression)
        if key in process.now:
            return process.now[key]
        if process.kind == "initial":
            self.refuse(expression, "an initial value that is not a constant")
        process.read.add(whole.path)
        return self._value_of(key, where=expression)

    def _value_of(self, key: SignalKey, where: Any) -> Node:
        """A signal's node, for which its drivers are run if need be. A refusal points `where`."""
        if key in self._values:
            return self._values[key]
        if key not in self._drivers and key in self._initial:
            return self._initial[key]  # Nothing ever changes it.
        for driver in self._drivers.get(key, ()):
            self._drive(driver)
        if key not in self._pieces:
            self.refuse(where, "a latch, or a signal that nothing drives")
        self._values[key] = self._joined_pieces(key)
        return self._values[key]

    def _word_type(self, key: SignalKey) -> Any:
        """slang's type of a signal, or of one element of an array."""
        declared = self._symbols[key.path].type
        return declared if key.element is None else declared.elementType

    def _joined_pieces(self, key: SignalKey) -> Node:
        """A wire's value from its pieces, which must cover each of its bits once."""
        pieces = sorted(self._pieces[key], key=lambda piece: piece.first)
        word_type = self._word_type(key)

        # Each piece starts where the one below it ends, and the last ends at the top of the word.
        starts = [piece.first for piece in pieces]
        ends = [piece.first + piece.bits for piece in pieces]
        if [0, *ends] != [*starts, word_type.bitWidth]:
            self.refuse(
                self._symbols[key.path], "a signal with bits that have two drivers, or none"
            )

        # Only the top piece of a signed wire can be negative, so the sum is the wire's value.
        terms = [(piece.node, 1 << piece.first) for piece in pieces]
        return self.graph.add(*terms)

    def _drive(self, driver: Any) -> None:
        """Run an assign or a combinational block, unless it has run already."""
        if id(driver) in self._finished:
            return
        if id(driver) in self._started:  # It needs its own result.
            self.refuse(driver, "a latch or a combinational loop")
        self._started.add(id(driver))

        # This may interrupt another block, whose conditions do not apply here.
        outer_process = self._process
        outer_guards = self.guards
        outer_target = self.target
        self._process = Process("combinational")
        self.guards = ()

        if driver.kind.name == "ContinuousAssign":
            left = driver.assignment.left
            first = self._first_assigned_bit(left)
            node = self._right_side(driver.assignment)
            piece = _DrivenBits(first, left.type.bitWidth, node)
            self._pieces.setdefault(self._key(left), []).append(piece)
        else:
            self._drive_block(driver)

        self._process = outer_process
        self.guards = outer_guards
        self.target = outer_target
        self._finished.add(id(driver))

    def _drive_block(self, block: Any) -> None:
        """Run a combinational block, which must give each of its signals a value on every path."""
        process = self._run("combinational", block.body.stmt)
        self._check_events(block, process.read)
        results = process.now | process.later
        for key in self._assigned_by(block, whole_arrays=False):
            if key not in results:
                self.refuse(block, "a latch")
            piece = _DrivenBits(first=0, bits=self._word_type(key).bitWidth, node=results[key])
            self._pieces.setdefault(key, []).append(piece)

    def _check_events(self, block: Any, read: set[str]) -> None:
        """Refuse a block that does not wake for all that it reads: a simulator would differ."""
        timing = block.body.timing
        if not read:
            self.refuse(block, "a block that reads nothing, and so may never run")
        if timing.kind.name == "ImplicitEvent":  # @*
            return
        events = [event.expr for event in self._events(timing)]
        whole_words = [event for event in events if event.kind.name == "NamedValue"]
        listed = {word.symbol.hierarchicalPath for word in whole_words}
        if not read <= listed:
            self.refuse(block, "a block that reads a signal which is not among its events")
