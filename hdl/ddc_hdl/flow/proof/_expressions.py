"""Verilog's expressions as nodes. The compiler slang has worked out each width and sign.

Verilog computes modulo 2^width. Sums, products and left shifts need no more than that of their
operands, so they are built on unbounded integers: `_congruent` gives such a node. Only where the
value itself counts (in an assignment, a comparison, a right shift or an extension) is it wrapped to
its width: `value` and `fitted` do that, and note an `Obligation` for the proof. `_selects` has the
expressions that take bits.

Example:
    With a, b and y all of 8 signed bits, ``y = (a + b) >>> 1`` becomes ⌊wrap(a + b)/2⌋, with the
    obligation that a + b lies in -128 to 127. The assignment needs none: its value always fits.

Every `expression` and `item` here is an object of pyslang, which has no type stubs.
"""

from abc import abstractmethod
from collections.abc import Callable
from typing import Any

from ddc_hdl.flow.proof._circuit import Obligation
from ddc_hdl.flow.proof._graph import Node
from ddc_hdl.flow.proof._operations import Span, span_of, within
from ddc_hdl.flow.proof._selects import SelectReader

# The operators whose low bits depend on the low bits of both operands alone, by slang's names.
_BITWISE = {"BinaryAnd": "&", "BinaryOr": "|", "BinaryXor": "^"}
_MODULAR = ("Add", "Subtract", "Multiply", *_BITWISE)


def room_of(verilog_type: Any) -> Span:
    """What a word of this slang type can hold."""
    return span_of(verilog_type.bitWidth, verilog_type.isSigned)


def _under_narrowing(expression: Any) -> Any:
    """`expression` without any conversion that adds no bits, and so keeps its low bits."""
    while expression.kind.name == "Conversion":
        if expression.type.bitWidth > expression.operand.type.bitWidth:
            break
        expression = expression.operand
    return expression


class ExpressionReader(SelectReader):
    """Translates expressions, and collects their obligations.

    Attributes:
        obligations: Those found so far.
    """

    def __init__(self, sources: Any) -> None:
        super().__init__(sources)
        self.obligations: list[Obligation] = []

    @abstractmethod
    def signal(self, expression: Any) -> Node:
        """The value of a name, or of an element of an array."""

    @abstractmethod
    def called(self, call: Any) -> Node:
        """The value of a call of one of the module's own functions."""

    def expect(self, node: Node, room: Span, name: str, item: Any) -> None:
        """Note the obligation that `node` lies in `room`, unless its span already shows that."""
        if not within(node.span, room):
            guard = self.graph.all(self.guards)
            self.obligations.append(Obligation(guard, node, room, name, self.line(item)))

    def value(self, expression: Any, signed: bool | None = None) -> Node:
        """The value at the expression's width, read as signed or not: by default, as declared."""
        if signed is None:
            signed = expression.type.isSigned
        room = span_of(expression.type.bitWidth, signed)
        return self.fitted(expression, room, f"an operand of {self.target}")

    def fitted(self, expression: Any, room: Span, name: str) -> Node:
        """The expression wrapped into `room`, which is of its width. `name` is for messages."""
        choice = _under_narrowing(expression)
        if choice.kind.name == "ConditionalOp":
            return self._either(choice, lambda side: self.fitted(side, room, name))
        node = self._congruent(expression, signed=room[0] < 0)
        self.expect(node, room, name, expression)
        return self.graph.make("wrap", node, detail=room)

    def condition(self, choice: Any) -> Node:
        """The condition of an `if` or a `?`, as 0 or 1."""
        conditions = choice.conditions
        if len(conditions) > 1 or conditions[0].pattern:
            self.refuse(choice, "a pattern")
        return self.graph.truth(self.value(conditions[0].expr))

    def _congruent(self, expression: Any, signed: bool) -> Node:
        """A node that equals the expression modulo 2^width.

        `signed` says whether the result goes into a signed word, and so how to read bare bits.
        """
        verilog_type = expression.type
        if not verilog_type.isIntegral:
            self.refuse(expression, "a value that is no integer")
        match expression.kind.name:
            case "IntegerLiteral":
                if expression.value.hasUnknown:
                    self.refuse(expression, "an x or z")
                return self.graph.constant(int(expression.value))
            case "NamedValue":
                return self.signal(expression)
            case "ElementSelect" if expression.value.type.isUnpackedArray:
                return self.signal(expression)
            case "ElementSelect" | "RangeSelect" | "Concatenation" | "Replication":
                return self.bits_of(expression, signed)
            case "Conversion" if verilog_type.bitWidth <= expression.operand.type.bitWidth:
                return self._congruent(expression.operand, signed)
            case "Conversion" if expression.conversionKind.name == "Propagated":
                # Within an expression, the context decides how an operand is extended.
                return self.value(expression.operand, signed=verilog_type.isSigned)
            case "Conversion":
                return self.value(expression.operand)
            case "Call" if expression.subroutineName == "$signed":
                (argument,) = expression.arguments
                if argument.type.isSigned:
                    return self._congruent(argument, signed=True)
                return self.bits_of(argument, signed=True)
            case "Call" if expression.subroutineName == "$unsigned":
                return self.bits_of(expression.arguments[0], signed)
            case "UnaryOp":
                return self._unary(expression, signed)
            case "BinaryOp":
                operator = expression.op.name
                if operator in _MODULAR:
                    return self._modular(expression, operator, signed)
                if operator.endswith(("ShiftLeft", "ShiftRight")):
                    return self._shift(expression, operator, signed)
                return self._comparison(expression, operator)
            case "ConditionalOp":
                return self._either(expression, lambda side: self._congruent(side, signed))
            case "Call" if not expression.isSystemCall:
                return self.called(expression)
        self.refuse(expression, f"a {expression.kind.name}")

    def _either(self, expression: Any, read: Callable[[Any], Node]) -> Node:
        """c ? a : b, with `read` for a and b. A side's obligations count only when it is chosen."""
        outer_guards = self.guards
        condition = self.condition(expression)
        self.guards = (*outer_guards, condition)
        chosen = read(expression.left)
        self.guards = (*outer_guards, self.graph.negation(condition))
        otherwise = read(expression.right)
        self.guards = outer_guards
        return self.graph.make("if", condition, chosen, otherwise)

    def _unary(self, expression: Any, signed: bool) -> Node:
        """+a, -a, ~a, !a or |a."""
        graph = self.graph
        operand = expression.operand
        match expression.op.name:
            case "Plus":
                return self._congruent(operand, signed)
            case "Minus":
                return graph.add((self._congruent(operand, signed), -1))
            case "BitwiseNot":
                # ~a is the word of all ones, less a.
                bits = expression.type.bitWidth
                all_ones = -1 if signed or expression.type.isSigned else (1 << bits) - 1
                return graph.add((self._congruent(operand, signed), -1), offset=all_ones)
            case "LogicalNot":
                return graph.negation(self.value(operand))
            case "BitwiseOr":
                return graph.truth(self.value(operand))
        self.refuse(expression, f"the operator {expression.op.name}")

    def _modular(self, expression: Any, operator: str, signed: bool) -> Node:
        """A sum, difference, product or bitwise operation. Its operands need not be wrapped."""
        left = self._congruent(expression.left, signed)
        right = self._congruent(expression.right, signed)
        if operator == "Add":
            return self.graph.add((left, 1), (right, 1))
        if operator == "Subtract":
            return self.graph.difference(left, right)
        if operator == "Multiply":
            return self.graph.make("times", left, right)
        return self.bitwise(expression, _BITWISE[operator], left, right, signed)

    def _shift(self, expression: Any, operator: str, signed: bool) -> Node:
        """A shift. Verilog reads the count as unsigned, and only >>> keeps a sign."""
        if operator.endswith("ShiftLeft"):
            count = self.value(expression.right, signed=False)
            power = self.graph.make("power", count, detail=expression.type.bitWidth)
            return self.graph.make("times", self._congruent(expression.left, signed), power)
        keeps_sign = operator == "ArithmeticShiftRight" and expression.type.isSigned
        shifted = self.value(expression.left, signed=keeps_sign)
        count = self.value(expression.right, signed=False)
        return self.graph.make("shift", shifted, count)

    def _comparison(self, expression: Any, operator: str) -> Node:
        """A comparison, && or ||, as 0 or 1. Any other operator is refused."""
        graph = self.graph
        left = self.value(expression.left)
        right = self.value(expression.right)
        match operator:
            case "LogicalAnd":
                return graph.all([left, right])
            case "LogicalOr":
                return graph.any([left, right])
            case "Equality":
                return graph.equal(left, right)
            case "Inequality":
                return graph.negation(graph.equal(left, right))
            case "LessThan":
                return graph.less(left, right)
            case "GreaterThan":
                return graph.less(right, left)
            case "LessThanEqual":
                return graph.negation(graph.less(right, left))
            case "GreaterThanEqual":
                return graph.negation(graph.less(left, right))
        self.refuse(expression, f"the operator {operator}")
