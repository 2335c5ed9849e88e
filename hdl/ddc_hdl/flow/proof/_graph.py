"""Expressions over unbounded integers, as a graph of nodes.

A `Graph` simplifies each node as it makes it: constants are folded, sums are flattened, and equal
expressions become one object. So `a is b` proves that two nodes are equal for all values of the
variables, and much of the prover's reasoning is to substitute and see what is left. The converse
does not hold: two different nodes may still be equal.

Example:
    >>> graph = Graph()
    >>> x = graph.variable("x", (0, 7))
    >>> y = graph.add((x, 3), offset=1)  # 3x + 1
    >>> y.span
    (1, 22)
    >>> graph.add((y, 1), (x, -3)) is graph.one
    True
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from ddc_hdl.flow.proof._operations import BIT, Span, bound, span_of, within


@dataclass(eq=False, repr=False, slots=True)
class Node:
    """One of the `_operations` on other nodes, or a "variable". Nodes compare by identity.

    Attributes:
        op: The operation's name.
        detail: The operation's constants, or a variable's name.
        args: The nodes that it operates on.
        span: A range that holds the value, known from the widths of the variables alone.
        support: The variables that it depends on.
        number: Its place in the order of making, and so greater than that of each argument.
    """

    op: str
    detail: Any
    args: tuple["Node", ...]
    span: Span
    support: frozenset["Node"]
    number: int

    @property
    def name(self) -> str:
        """A variable's name, which is the Verilog's own for an input, a register or a memory."""
        return str(self.detail)

    @property
    def value(self) -> int | None:
        """The value of a constant, or None for any other node."""
        return self.span[0] if self.op == "constant" else None

    @property
    def offset(self) -> int:
        """The constant part, when the node is seen as `offset` plus its `terms`."""
        if self.op == "sum":
            offset: int = self.detail[0]
            return offset
        if self.op == "constant":
            return self.span[0]
        return 0

    @property
    def terms(self) -> list["Addend"]:
        """Each term with its factor. A node that is no sum or constant is its own only term."""
        if self.op == "sum":
            _, factors = self.detail
            return list(zip(self.args, factors, strict=True))
        if self.op == "constant":
            return []
        return [(self, 1)]


Addend = tuple[Node, int]
"""A node, and the factor that it has in a sum."""

NodeTest = Callable[[Node], bool]


def no_node(node: Node) -> bool:
    """The test that no node passes."""
    return False


def by_number(nodes: Iterable[Node]) -> list[Node]:
    """`nodes` with arguments ahead of their users, in an order that is the same in every run."""
    return sorted(nodes, key=lambda node: node.number)


def in_order(roots: Iterable[Node], stop: NodeTest = no_node) -> list[Node]:
    """`roots` and all that they are made of, arguments first.

    A node that passes the test `stop` is listed, but its arguments are not followed.
    """
    found = set()
    waiting = list(roots)
    while waiting:
        node = waiting.pop()
        if node in found:
            continue
        found.add(node)
        if not stop(node):
            waiting.extend(node.args)
    return by_number(found)


def choices(root: Node) -> list[Node]:
    """The values among which a tree of "if" nodes chooses. Any other node is its only choice."""
    found = set()
    waiting = [root]
    while waiting:
        node = waiting.pop()
        if node in found:
            continue
        found.add(node)
        if node.op == "if":
            _, chosen, otherwise = node.args
            waiting += [chosen, otherwise]
    return by_number(node for node in found if node.op != "if")


def support_of(nodes: Iterable[Node]) -> set[Node]:
    """The variables that any of `nodes` depends on."""
    variables: set[Node] = set()
    for node in nodes:
        variables |= node.support
    return variables


def span_given(root: Node, known: Mapping[Node, Span]) -> Span:
    """A range that holds `root` whenever the `known` nodes lie in the ranges given for them."""
    spans = dict(known)
    for node in in_order([root], stop=known.__contains__):
        if node in spans:
            continue
        if node.args:
            spans[node] = bound(node.op, node.detail, [spans[arg] for arg in node.args])
        else:
            spans[node] = node.span
    return spans[root]


class Graph:
    """Makes nodes. Each simplification here keeps the value, for all values of the variables.

    Attributes:
        zero, one: Those constants, which also stand for false and true.
    """

    def __init__(self) -> None:
        self._nodes: dict[tuple[str, Any, tuple[Node, ...]], Node] = {}
        self.zero = self.constant(0)
        self.one = self.constant(1)

    def _intern(self, op: str, detail: Any, args: tuple[Node, ...], span: Span) -> Node:
        """The one node for this expression, which is made if it is not there yet."""
        key = (op, detail, args)
        node = self._nodes.get(key)
        if node is None:
            support = frozenset(support_of(args))
            node = Node(op, detail, args, span, support, number=len(self._nodes))
            self._nodes[key] = node
        return node

    def constant(self, value: int) -> Node:
        """The node for an integer."""
        return self._intern("constant", value, args=(), span=(value, value))

    def variable(self, name: str, span: Span) -> Node:
        """A new variable that lies in `span`, whether or not another has this name."""
        number = len(self._nodes)
        node = Node("variable", name, args=(), span=span, support=frozenset(), number=number)
        node.support = frozenset([node])
        self._nodes["variable", number, ()] = node
        return node

    def add(self, *terms: Addend, offset: int = 0) -> Node:
        """`offset` plus each node times its factor. Inner sums are opened, and like terms join."""
        factors: dict[Node, int] = {}
        for node, outer_factor in terms:
            offset += outer_factor * node.offset
            for term, inner_factor in node.terms:
                factors[term] = factors.get(term, 0) + outer_factor * inner_factor

        rejoined = self._with_halves_joined(factors)
        if rejoined is not None:
            return self.add(*rejoined, offset=offset)

        args = tuple(by_number(term for term, factor in factors.items() if factor != 0))
        if not args:
            return self.constant(offset)
        if len(args) == 1 and offset == 0 and factors[args[0]] == 1:
            return args[0]
        detail = (offset, tuple(factors[term] for term in args))
        span = bound("sum", detail, [arg.span for arg in args])
        return self._intern("sum", detail, args, span)

    def _with_halves_joined(self, factors: dict[Node, int]) -> list[Addend] | None:
        """A sum's terms, with x in place of (x mod 2^k) + 2^k·⌊x/2^k⌋; None if it has no such x."""
        for low_half, factor in factors.items():
            if low_half.op != "low_bits" or factor == 0:
                continue
            bits = low_half.detail
            high_half = self._nodes.get(("floor", bits, low_half.args))
            if high_half is not None and factors.get(high_half) == (factor << bits):
                halves = (low_half, high_half)
                others = [(term, k) for term, k in factors.items() if term not in halves]
                (whole,) = low_half.args
                return [*others, (whole, factor)]
        return None

    def make(self, op: str, *args: Node, detail: Any = None) -> Node:
        """The simplest node for any of the `_operations` on `args`."""
        if op == "sum":
            offset, factors = detail
            return self.add(*zip(args, factors, strict=True), offset=offset)
        span = bound(op, detail, [arg.span for arg in args])
        low, high = span
        if low == high:
            return self.constant(low)
        simpler = self._simpler(op, detail, args)
        if simpler is not None:
            return simpler
        return self._intern(op, detail, args, span)

    def _simpler(self, op: str, detail: Any, args: tuple[Node, ...]) -> Node | None:
        """An equal node that does without this operation, or None if no rule gives one."""
        match op, args:
            case "times", (a, b) if a.value is not None:
                return self.add((b, a.value))
            case "times", (a, b) if b.value is not None:
                return self.add((a, b.value))
            case "shift", (a, count) if count.value is not None:
                return self.make("floor", a, detail=max(count.value, 0))
            case "floor", (a,) if detail == 0:
                return a
            case "low_bits", (a,) if within(a.span, span_of(detail, signed=False)):
                return a
            case "signed_bits", (a,) if within(a.span, span_of(detail, signed=True)):
                return a
            case "wrap", (a,) if within(a.span, detail):
                return a
            case "is_zero", (a,) if a.span == BIT:
                return self.add((a, -1), offset=1)
            case "is_zero", (a,) if a.span == (-1, 0):
                return self.add((a, 1), offset=1)
            case "if", (condition, chosen, otherwise):
                if condition.value is not None:
                    return chosen if condition.value else otherwise
                if chosen is otherwise:
                    return chosen
                if condition.span == BIT and chosen.value == 1 and otherwise.value == 0:
                    return condition
        return None

    def difference(self, a: Node, b: Node) -> Node:
        """a - b."""
        return self.add((a, 1), (b, -1))

    def truth(self, node: Node) -> Node:
        """1 if `node` is not zero, and else 0."""
        if within(node.span, BIT):
            return node
        return self.negation(self.negation(node))

    def negation(self, node: Node) -> Node:
        """1 if `node` is zero, and else 0."""
        return self.make("is_zero", node)

    def all(self, nodes: Iterable[Node]) -> Node:
        """1 if none of `nodes` is zero, and else 0."""
        result = self.one
        for node in nodes:
            result = self.make("if", result, self.truth(node), self.zero)
        return result

    def any(self, nodes: Iterable[Node]) -> Node:
        """1 if at least one of `nodes` is not zero, and else 0."""
        result = self.zero
        for node in nodes:
            result = self.make("if", result, self.one, self.truth(node))
        return result

    def equal(self, a: Node, b: Node) -> Node:
        """1 if a = b, and else 0."""
        return self.negation(self.difference(a, b))

    def less(self, a: Node, b: Node) -> Node:
        """1 if a < b, and else 0."""
        return self.make("is_negative", self.difference(a, b))

    def field(self, node: Node, first: int, bits: int) -> Node:
        """`bits` bits of `node` from bit `first` up, as an unsigned number."""
        shifted = self.make("floor", node, detail=first)
        return self.make("low_bits", shifted, detail=bits)

    def substitute(
        self, roots: Sequence[Node], values: Mapping[Node, Node], bypass: NodeTest = no_node
    ) -> list[Node]:
        """Each of `roots`, made again with some nodes replaced, and simplified.

        Args:
            roots: The expressions to rewrite.
            values: What to put in place of some nodes, which need not be variables.
            bypass: A node that passes this test is replaced by its first argument.
        """
        rewritten = dict(values)
        for node in in_order(roots, stop=values.__contains__):
            if node in rewritten:
                continue
            args = tuple([rewritten[arg] for arg in node.args])
            if bypass(node):
                rewritten[node] = args[0]
            elif args == node.args:
                rewritten[node] = node
            else:
                rewritten[node] = self.make(node.op, *args, detail=node.detail)
        return [rewritten[root] for root in roots]
