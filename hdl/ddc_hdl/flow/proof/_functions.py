"""Verilog functions that are read-only tables. Any other function is refused.

Example:
    ``function [3:0] f(input [1:0] a); case (a) 0: f = 5; default: f = 9; endcase endfunction``
    makes each call ``f(x)`` a "table" node, whose value is 5 for x = 0 and is 9 otherwise.

Every `call`, `function` and `statement` here is an object of pyslang.
"""

from typing import Any

from ddc_hdl.flow.proof._expressions import room_of
from ddc_hdl.flow.proof._graph import Node
from ddc_hdl.flow.proof._statements import Process, StatementReader

_NO_TABLE = "a function that is more than a table of constants"


class FunctionReader(StatementReader):
    """Translates the calls of such functions.

    Attributes:
        _tables: The entries and the default of each function that has been read, by its name.
    """

    def __init__(self, sources: Any) -> None:
        super().__init__(sources)
        self._tables: dict[str, tuple[dict[int, int], int]] = {}

    def called(self, call: Any) -> Node:
        """The value of a call of one of the module's own functions."""
        function = call.subroutine
        if function.name not in self._tables:
            self._tables[function.name] = self._read_table(function)
        entries, default = self._tables[function.name]
        (address,) = function.arguments
        name = f"the address of {function.name}"
        selector = self.fitted(call.arguments[0], room_of(address.type), name)
        return self._table(selector, entries, default)

    def _read_table(self, function: Any) -> tuple[dict[int, int], int]:
        """The value that `function` gives for each label of its `case`, and for its default."""
        case = function.body
        is_case = case.kind.name == "Case" and case.condition.name == "Normal"
        if not is_case or case.defaultCase is None or len(function.arguments) != 1:
            self.refuse(function, _NO_TABLE)
        (address,) = function.arguments
        selector = case.expr.operand if case.expr.kind.name == "Conversion" else case.expr
        selects_by_address = selector.kind.name == "NamedValue" and selector.symbol is address
        if not selects_by_address or address.direction.name != "In" or address.type.isSigned:
            self.refuse(function, _NO_TABLE)

        # As in an `initial` block, any signal that a label or an entry reads is refused.
        outer = self._process
        outer_guards = self.guards
        self._process = Process("initial")
        self.guards = ()  # Every call shares the entries, so this call's conditions do not apply.
        bodies = self._bodies_by_label(case)
        entries = {label: self._entry(function, body) for label, body in bodies.items()}
        default = self._entry(function, case.defaultCase)
        self._process = outer
        self.guards = outer_guards
        return entries, default

    def _entry(self, function: Any, statement: Any) -> int:
        """The constant that one branch of the `case` gives to `function`."""
        is_expression = statement.kind.name == "ExpressionStatement"
        if not is_expression or statement.expr.kind.name != "Assignment":
            self.refuse(statement, _NO_TABLE)
        assignment = statement.expr
        left = assignment.left
        sets_result = left.kind.name == "NamedValue" and left.symbol is function.returnValVar
        if not sets_result or assignment.isNonBlocking or assignment.isCompound:
            self.refuse(statement, _NO_TABLE)
        entry = self.fitted(assignment.right, room_of(left.type), function.name).value
        if entry is None:
            self.refuse(statement, _NO_TABLE)
        return entry
