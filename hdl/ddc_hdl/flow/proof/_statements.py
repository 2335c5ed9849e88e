"""Verilog's statements: what a block leaves in each signal, whichever way its branches go.

A block is run once, on nodes in place of numbers. Every branch of an `if` or a `case` is run on a
copy of the assignments so far, and the copies are then merged into "if" nodes. A loop is unrolled.

Example:
    In a clocked block, ``if (clear) n <= 0; else if (up) n <= m;`` leaves n with the next value
    if(clear, 0, if(up, m, n)): a register that a branch does not assign holds its value.

Every `statement`, `assignment`, `left` and `symbol` here is an object of pyslang.
"""

from dataclasses import dataclass, field, replace
from typing import Any, Literal, NamedTuple

from ddc_hdl.flow.proof._circuit import Write
from ddc_hdl.flow.proof._expressions import ExpressionReader, room_of
from ddc_hdl.flow.proof._graph import Node
from ddc_hdl.flow.proof._limits import UndecidedError
from ddc_hdl.flow.proof._operations import span_of

_LONGEST_LOOP = 2**17
_LONGEST_TABLE = 2**17

BlockKind = Literal["clocked", "combinational", "initial"]


class SignalKey(NamedTuple):
    """Names a signal, a whole array, or one element of an array.

    Attributes:
        path: The full name, which tells a block's own variables from the module's signals.
        element: The index in the array, or None for the whole.
    """

    path: str
    element: int | None = None


@dataclass
class Process:
    """A block, part of the way through.

    Attributes:
        kind: What sort of block it is.
        now: What = has assigned, which the block's later statements see.
        later: What <= has assigned, which takes effect when the block ends.
        read: The full name of each signal that the block has read from outside itself.
    """

    kind: BlockKind
    now: dict[SignalKey, Node] = field(default_factory=dict)
    later: dict[SignalKey, Node] = field(default_factory=dict)
    read: set[str] = field(default_factory=set)


class _Merge(NamedTuple):
    """A signal with its `values` in each branch, and the `now` or `later` that takes the result."""

    store: dict[SignalKey, Node]
    key: SignalKey
    values: list[Node]


class StatementReader(ExpressionReader):
    """Runs blocks on nodes in place of numbers.

    Attributes:
        _process: The block in hand.
        _values: The variable of each input, register and memory, and the node of each wire.
        _writes: The write ports of each memory, as far as they have been found.
        _symbols: The declarations of the module's own signals, by full name.
    """

    def __init__(self, sources: Any) -> None:
        super().__init__(sources)
        self._process = Process("combinational")
        self._values: dict[SignalKey, Node] = {}
        self._writes: dict[SignalKey, list[Write]] = {}
        self._symbols: dict[str, Any] = {}

    # Signals and arrays.

    def _size(self, array: Any) -> int:
        """The number of elements that the symbol `array` is declared with."""
        indices = array.type.fixedRange
        if indices.lower != 0 or not array.type.elementType.isIntegral:
            self.refuse(array, "an array that is not a list of words from 0 up")
        return int(indices.width)

    def _key(self, expression: Any) -> SignalKey:
        """The word that `expression` names, or names some bits of. An index must be constant."""
        kind = expression.kind.name
        if kind == "NamedValue":
            return SignalKey(expression.symbol.hierarchicalPath)
        if kind not in ("ElementSelect", "RangeSelect"):
            self.refuse(expression, f"an assignment to a {kind}")

        selected_from = expression.value
        if not selected_from.type.isUnpackedArray:
            return self._key(selected_from)
        if kind != "ElementSelect" or selected_from.kind.name != "NamedValue":
            self.refuse(expression, "a part of an array")
        index = self.number(expression.selector)
        if not 0 <= index < self._size(selected_from.symbol):
            self.refuse(expression, "an index outside its array")
        return SignalKey(selected_from.symbol.hierarchicalPath, index)

    def _address(self, element: Any) -> Node:
        """The address in memory[address], with the obligation that the memory has such a cell."""
        address = self.value(element.selector)
        array = element.value.symbol
        addresses = (0, self._size(array) - 1)
        self.expect(address, addresses, f"the address of {array.name}", element)
        return address

    # Blocks.

    def _run(self, kind: BlockKind, statement: Any) -> Process:
        """Run the body of a block from its start, and return what it has assigned."""
        outer = self._process
        self._process = Process(kind)
        self._statement(statement)
        finished = self._process
        self._process = outer
        return finished

    def _statement(self, statement: Any) -> None:
        """Run one statement. An `else` or a `default` that is left out comes as None."""
        if statement is None:
            return
        match statement.kind.name:
            case "Empty":
                pass
            case "VariableDeclaration" if not statement.symbol.initializer:
                pass
            case "Block" if statement.blockKind.name == "Sequential":
                self._statement(statement.body)
            case "List":
                for inner in statement.list:
                    self._statement(inner)
            case "ExpressionStatement":
                self._assign(statement.expr)
            case "Conditional":
                self._if(statement)
            case "Case" if statement.condition.name == "Normal":
                self._case(statement)
            case "ForLoop" if statement.stopExpr and not statement.loopVars:
                self._loop(statement)
            case kind:
                self.refuse(statement, f"a {kind} statement")

    def _loop(self, loop: Any) -> None:
        """Unroll a `for` loop, whose condition must be a constant on each pass."""
        for initializer in loop.initializers:
            self._assign(initializer)
        for _ in range(_LONGEST_LOOP):
            goes_on = self.number(loop.stopExpr)
            if not goes_on:
                return
            self._statement(loop.body)
            for step in loop.steps:
                self._assign(step)
        self.refuse(loop, "a loop that does not end")

    # Assignments.

    def _assign(self, assignment: Any) -> None:
        """Run an assignment: note it in the process, or as a write port if it is to a memory."""
        if assignment.kind.name != "Assignment":
            self.refuse(assignment, "a statement that is no assignment")
        node = self._right_side(assignment)
        left = assignment.left
        if not _is_whole_word(left):
            node = self._spliced(assignment, node)

        process = self._process
        path = left.getSymbolReference().hierarchicalPath
        if process.kind == "clocked":
            # Here = is for the block's own variables, and <= for the module's registers.
            is_register = path in self._symbols
            if assignment.isNonBlocking != is_register:
                self.refuse(assignment, "the wrong kind of assignment for a clocked block")
            write_ports = self._writes.get(SignalKey(path))
            if write_ports is not None:
                enable = self.graph.all(self.guards)
                write_ports.append(Write(enable, self._address(left), node))
                return

        store = process.later if assignment.isNonBlocking else process.now
        store[self._key(left)] = node

    def _right_side(self, assignment: Any) -> Node:
        """What `assignment` stores: a whole word, or some bits. A word's top bits have its sign."""
        left = assignment.left
        right = assignment.right
        symbol = left.getSymbolReference()
        if assignment.isCompound or assignment.timingControl or not symbol:
            self.refuse(assignment, "a delayed or compound assignment")
        self.target = symbol.name
        if _is_whole_word(left):
            return self.fitted(right, room_of(left.type), self.target)

        bits = left.type.bitWidth
        word_type = left.value.type
        is_at_the_top = self._first_assigned_bit(left) + bits == word_type.bitWidth
        room = span_of(bits, signed=is_at_the_top and word_type.isSigned)
        return self.fitted(right, room, self.target)

    def _first_assigned_bit(self, left: Any) -> int:
        """The lowest bit that an assignment to `left` sets."""
        if _is_whole_word(left):
            return 0
        first = self.first_bit(left).value
        if first is None or left.value.kind.name != "NamedValue":
            self.refuse(left, "an assignment to a variable bit")
        return first

    def _spliced(self, assignment: Any, part: Node) -> Node:
        """The whole word, after `assignment` has put `part` into some of its bits."""
        left = assignment.left
        before = self._process.now.get(self._key(left))
        if before is None or assignment.isNonBlocking or left.value.type.isSigned:
            self.refuse(
                assignment, "an assignment to a part of a word that is signed, or not yet set"
            )
        first = self._first_assigned_bit(left)
        end = first + left.type.bitWidth
        # `part` overwrites the bits from `first` up, so those below it are checked as a slice.
        below = self.sliced(left, before, self.graph.zero, bits=first)
        above = self.graph.make("floor", before, detail=end)
        return self.graph.add((below, 1), (part, 1 << first), (above, 1 << end))

    # Branches.

    def _if(self, statement: Any) -> None:
        """Run both sides of an `if`, and merge them."""
        self.target = "a condition"
        condition = self.condition(statement)
        opposite = self.graph.negation(condition)
        if_true = self._branch(condition, statement.ifTrue)
        if_false = self._branch(opposite, statement.ifFalse)
        for store, key, (chosen, otherwise) in self._merges([if_true, if_false]):
            store[key] = self.graph.make("if", condition, chosen, otherwise)

    def _case(self, statement: Any) -> None:
        """Run every branch of a `case`, and merge them. A choice of constants is a "table"."""
        graph = self.graph
        self.target = "a case"
        selector = self.value(statement.expr)
        bodies = self._bodies_by_label(statement)
        labels = list(bodies)

        tests = [graph.equal(selector, graph.constant(label)) for label in labels]
        branches = []
        for test, body in zip(tests, bodies.values(), strict=True):
            branches.append(self._branch(test, body))
        no_label_matches = self._table(selector, dict.fromkeys(labels, 0), default=1)
        branches.append(self._branch(no_label_matches, statement.defaultCase))

        for store, key, values in self._merges(branches):
            constants = [node.value for node in values if node.value is not None]
            if len(constants) == len(values):
                entries = dict(zip(labels, constants[:-1], strict=True))
                store[key] = self._table(selector, entries, default=constants[-1])
            else:
                merged = values[-1]  # The default's.
                for test, value in zip(tests, values[:-1], strict=True):
                    merged = graph.make("if", test, value, merged)
                store[key] = merged

    def _bodies_by_label(self, statement: Any) -> dict[int, Any]:
        """The statement for each label of a `case`. Of two equal labels, the first counts."""
        bodies: dict[int, Any] = {}
        for item in statement.items:
            for label in item.expressions:
                bodies.setdefault(self.number(label), item.stmt)
        if bodies and max(bodies) - min(bodies) > _LONGEST_TABLE:
            self.refuse(statement, "a case whose labels lie far apart")
        return bodies

    def _table(self, selector: Node, entries: dict[int, int], default: int) -> Node:
        """The node for entries[selector], which is `default` where there is no such entry."""
        first = min(entries, default=0)
        last = max(entries, default=0)
        row = tuple(entries.get(label, default) for label in range(first, last + 1))
        return self.graph.make("table", selector, detail=(first, row, default))

    def _branch(self, condition: Node, statement: Any) -> Process:
        """Run `statement` under `condition` on a copy of the process, and return the copy."""
        outer = self._process
        outer_guards = self.guards
        branch = replace(outer, now=dict(outer.now), later=dict(outer.later))  # `read` is shared.
        self._process = branch
        self.guards = (*outer_guards, condition)
        self._statement(statement)
        self._process = outer
        self.guards = outer_guards
        return branch

    def _merges(self, branches: list[Process]) -> list[_Merge]:
        """The signals that have a value after each of `branches`, with those values."""
        process = self._process
        assigned_now: dict[SignalKey, Node] = {}
        assigned_later: dict[SignalKey, Node] = {}
        for branch in branches:
            assigned_now |= branch.now
            assigned_later |= branch.later

        merges = []
        for key in assigned_now:
            # What only some branches set stays unset, and is refused if it is ever used.
            if all(key in branch.now for branch in branches):
                values = [branch.now[key] for branch in branches]
                merges.append(_Merge(process.now, key, values))
        for key in assigned_later:
            if process.kind == "clocked":
                held = self._values[key]
                values = [branch.later.get(key, held) for branch in branches]
            elif all(key in branch.later for branch in branches):
                values = [branch.later[key] for branch in branches]
            else:
                raise UndecidedError(f"{key.path} is a latch, which the proof does not cover")
            merges.append(_Merge(process.later, key, values))
        return merges


def _is_whole_word(left: Any) -> bool:
    """Whether `left` is a signal or an element of an array, and not just some bits of one."""
    return bool(left.kind.name == "NamedValue" or left.value.type.isUnpackedArray)
