"""The expressions that take bits for a number: selects, concatenations, casts and masks.

Each may drop the top bits of a word, or misread its sign. Where widths alone do not rule that out,
a `Slice` is noted, and `_slices` later decides whether it becomes an obligation.

Verilog calls such bits unsigned. Here they are read as `signed` if they go, at their own width,
into a signed word. Both readings are equal modulo 2^width, so this only decides what must fit.

Example:
    With a signed x of 16 bits, ``$signed(x[11:4])`` is the low 8 bits of ⌊x/16⌋, read as signed.
    Its `Slice` says that nothing is lost as long as ⌊x/16⌋ lies in -128 to 127.

Every `expression`, `select`, `part` and `item` here is an object of pyslang, which has no stubs.
"""

from abc import ABC, abstractmethod
from typing import Any, NoReturn

from ddc_hdl.flow.proof._circuit import Slice
from ddc_hdl.flow.proof._graph import Graph, Node
from ddc_hdl.flow.proof._operations import BIT, span_of, within
from ddc_hdl.flow.proof._subset import refuse_line

_SIGN_BIT = (-1, 0)  # The span of a signed word's top bit.


class SelectReader(ABC):
    """Translates the expressions that take bits, and collects their slices.

    Args:
        sources: slang's `SourceManager`, which knows the line numbers.

    Attributes:
        graph: Holds the nodes that are made.
        slices: Those found so far.
        guards: The conditions under which the statement in hand runs.
        target: The name of what that statement assigns.
    """

    def __init__(self, sources: Any) -> None:
        self._sources = sources
        self.graph = Graph()
        self.slices: list[Slice] = []
        self.guards: tuple[Node, ...] = ()
        self.target = ""

    @abstractmethod
    def value(self, expression: Any, signed: bool | None = None) -> Node:
        """The value at the expression's width, read as signed or not: by default, as declared."""

    def line(self, item: Any) -> int:
        """The line on which an expression, a statement or a declaration starts."""
        place = item.sourceRange.start if hasattr(item, "sourceRange") else item.location
        return int(self._sources.getLineNumber(place))

    def refuse(self, item: Any, what: str) -> NoReturn:
        """Give up on Verilog whose meaning is not translated. `what` describes `item`."""
        refuse_line(self.line(item), what)

    def number(self, expression: Any) -> int:
        """The value of an expression that must be constant."""
        value = self.value(expression).value
        if value is None:
            self.refuse(expression, "a variable bound or count")
        return value

    def first_bit(self, select: Any) -> Node:
        """The number of the lowest bit of x[n] or x[m:n], which must lie within x."""
        word_type = select.value.type
        declared = word_type.fixedRange
        if select.kind.name == "ElementSelect":
            first = self.value(select.selector)
        elif select.selectionKind.name == "Simple":
            first = self.graph.constant(self.number(select.right))
        else:
            self.refuse(select, "an indexed part-select")

        if declared.right != 0 or declared.width != word_type.bitWidth:
            self.refuse(select, "a select from a word that is not declared as [n:0]")
        highest_allowed = word_type.bitWidth - select.type.bitWidth
        if not within(first.span, (0, highest_allowed)):
            self.refuse(select, f"a select that may lie outside {self._name_of(select)}")
        return first

    def _name_of(self, expression: Any) -> str:
        """The name of the word that `expression` reads, or else that of the statement's target.

        A block's own variable has the block's name ahead of its own, as in "steps.wide".
        """
        while expression.kind.name == "Conversion":
            expression = expression.operand
        symbol = expression.getSymbolReference()
        if not symbol:
            return self.target
        _, _, within_module = str(symbol.hierarchicalPath).partition(".")
        return within_module

    def sliced(
        self,
        expression: Any,
        word: Node,
        first: Node,
        bits: int,
        *,
        signed: bool = False,
        above: Node | None = None,
    ) -> Node:
        """`bits` bits of `word` from bit `first` up, with a `Slice` if that may lose something.

        `expression` gives the name and the line. `above` is as in `Slice`.
        """
        value = self.graph.make("shift", word, first)
        result = self.graph.make("signed_bits" if signed else "low_bits", value, detail=bits)
        # A word's top bit, taken alone, is the same bit whether it counts as 1 or as -1.
        is_top_bit = bits == 1 and (within(value.span, BIT) or within(value.span, _SIGN_BIT))
        if not (is_top_bit or within(value.span, span_of(bits, signed))):
            found = Slice(
                guard=self.graph.all(self.guards),
                word=word,
                first=first.value,
                bits=bits,
                signed=signed,
                value=value,
                result=result,
                above=above,
                name=self._name_of(expression),
                target=self.target,
                line=self.line(expression),
            )
            self.slices.append(found)
        return result

    def bits_of(self, expression: Any, signed: bool, above: Node | None = None) -> Node:
        """The bits of any expression, read as two's complement or as an unsigned number."""
        bits = expression.type.bitWidth
        match expression.kind.name:
            case "ElementSelect" | "RangeSelect" if not expression.value.type.isUnpackedArray:
                word = self.value(expression.value)
                first = self.first_bit(expression)
                return self.sliced(expression, word, first, bits, signed=signed, above=above)
            case "Concatenation":
                return self._concatenation(expression, list(expression.operands), signed)
            case "Replication":
                copies = self.number(expression.count)
                return self._concatenation(expression, [expression.concat] * copies, signed)
            case "IntegerLiteral":  # Its digits are the bits that are meant.
                literal = self.value(expression)
                return self.graph.make(
                    "signed_bits" if signed else "low_bits", literal, detail=bits
                )
        word = self.value(expression)
        return self.sliced(expression, word, self.graph.zero, bits, signed=signed, above=above)

    def _concatenation(self, expression: Any, parts: list[Any], signed: bool) -> Node:
        """The value of {parts}, whose first part is the highest and carries any sign."""
        bits = expression.type.bitWidth
        if len(parts) > 1 and self._repeats_the_sign(parts[0], of=parts[1]):
            extended = self._side_by_side(parts[1:], signed=True)
            return self.sliced(parts[1], extended, self.graph.zero, bits, signed=signed)
        return self._side_by_side(parts, signed)

    def _side_by_side(self, parts: list[Any], signed: bool) -> Node:
        """The sum of `parts`, each at the weight of its lowest bit."""
        graph = self.graph
        highest, *others = parts
        # Nothing lies above the highest part. A part that stands alone, as in {x}, joins nothing.
        total = self.bits_of(highest, signed, above=graph.zero if others else None)
        for part in others:
            node = self.bits_of(part, signed=False, above=total)
            total = graph.add((total, 1 << part.type.bitWidth), (node, 1))
        return total

    def _repeats_the_sign(self, part: Any, of: Any) -> bool:
        """Whether `part` is copies of the top bit of `of`, as in {{4{x[15]}}, x}."""
        if part.kind.name == "Replication" and len(list(part.concat.operands)) == 1:
            (part,) = part.concat.operands
        is_range = of.kind.name == "RangeSelect"
        word = of.value if is_range else of
        if part.kind.name != "ElementSelect" or part.value.type.isUnpackedArray:
            return False
        if part.value.kind.name != "NamedValue" or word.kind.name != "NamedValue":
            return False
        if part.value.symbol.hierarchicalPath != word.symbol.hierarchicalPath:
            return False
        top = self.number(of.left) if is_range else word.type.bitWidth - 1
        return self.first_bit(part).value == top

    def bitwise(self, expression: Any, op: str, left: Node, right: Node, signed: bool) -> Node:
        """`left` & `right`, or | or ^. On words, each can serve to clear or to set the top bits."""
        result = self.graph.make(op, left, right)
        bits = expression.type.bitWidth
        on_flags = within(left.span, BIT) and within(right.span, BIT)
        constants = [node.value for node in (left, right) if node.value is not None]
        only_inverts = op == "^" and bool(constants)
        if on_flags or only_inverts or len(constants) == 2:
            return result

        word, operand = (left, expression.left) if left.value is None else (right, expression.right)
        if op == "&" and constants:
            (mask,) = constants
            lowest_one = mask & -mask  # For 0b0110, this is 0b0010.
            if mask + lowest_one == 0:  # It clears only low bits, and keeps the sign.
                return result
            ones = mask // lowest_one
            is_one_run = mask > 0 and (ones & (ones + 1)) == 0  # Then `ones` is 2^n - 1.
            if is_one_run:  # Such a mask is a slice.
                first = self.graph.constant(lowest_one.bit_length() - 1)
                has_sign = signed and mask.bit_length() == bits
                field = self.sliced(operand, word, first, ones.bit_length(), signed=has_sign)
                return self.graph.add((field, lowest_one))

        mask_slice = Slice(
            guard=self.graph.all(self.guards),
            word=word,
            first=0,
            bits=bits,
            signed=False,
            value=result,
            result=result,
            above=None,
            name=self._name_of(operand),
            target=self.target,
            line=self.line(expression),
            is_mask=True,
        )
        self.slices.append(mask_slice)
        return result
