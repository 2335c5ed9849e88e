"""The part of Verilog that the proofs accept, because every tool reads it in the same way.

A simulator or a synthesiser may act on things that slang passes over: a pragma in a comment, a
directive, an attribute, or a number that slang cuts short with a warning. So the directives, the
kinds of syntax and slang's warnings are each held against a list of those that are known, and a
comment must be prose or a lint waiver. All else raises `UndecidedError`, with its line.

Example:
    ``// synthesis translate_off`` is refused, since Yosys drops the code that follows it.
    ``/* verilator lint_off WIDTHTRUNC */`` passes, since it only silences a message.
"""

import re
from typing import Any, NoReturn

from ddc_hdl.flow.proof._limits import UndecidedError

# Plain text. Tools differ on whether a lone carriage return, for example, ends a comment. U+FFFD
# stands for a byte that is not ASCII: it is harmless in a comment, and slang refuses it in code.
_ODD_CHARACTER = re.compile(r"[^\t\n\r -~\ufffd]|\r(?!\n)")

# A string or an escaped name could hide the start of a comment from this pattern, so it finds both.
_NOT_PLAIN_CODE = re.compile(
    r"""
      //(?P<line_comment>[^\n]*)
    | /\*(?P<block_comment>.*?)\*/
    | (?P<directive>`\w*(?:[^\n/`]|/(?![/*]))*)
    | (?P<attribute>\(\*(?!\s*\)))  # But not the list of events (*).
    | (?P<quoted>["\\])
    | (?P<module>\bmodule\b)
    """,
    re.VERBOSE | re.DOTALL,
)
_KNOWN_DIRECTIVE = re.compile(r"`timescale +\d+ *[munpf]?s */ *\d+ *[munpf]?s|`default_nettype \w+")
_LINT_WAIVER = re.compile(r"verilator lint_(save|restore|(off|on) \w+)")

# A pragma is a tool's name and then a command, such as `translate_off` or `keep = 1`. Any comment
# that starts with one of these names is taken for one, and in the module so is any of that form.
# One that ends with a punctuation mark does not have that form: it is prose.
_NAMES_A_TOOL = re.compile(
    r"\W*(synthesis|synopsys|pragma|verilator|cadence|ambit|exemplar|altera|xilinx|rtl_synthesis)",
    re.IGNORECASE,
)
_FORM_OF_A_PRAGMA = re.compile(r"\W*(\w+\s+)?(\w+_\w+|\w+\s*=).*(?<![.,:;])", re.DOTALL)

# slang's names for the kinds of syntax. The property and the sequence only wrap a call's argument.
_DECLARATIONS = """
CompilationUnit ModuleDeclaration ModuleHeader NonAnsiPortList ImplicitNonAnsiPort PortReference
AnsiPortList ImplicitAnsiPort PortDeclaration VariablePortHeader NetPortHeader NetDeclaration
DataDeclaration Declarator EqualsValueClause ImplicitType RegType IntegerType VariableDimension
RangeDimensionSpecifier ParameterDeclarationStatement ParameterDeclaration EmptyMember
FunctionDeclaration FunctionPrototype FunctionPortList FunctionPort
"""
_STATEMENTS = """
ContinuousAssign AlwaysBlock InitialBlock TimingControlStatement EventControlWithExpression
ImplicitEventControl ParenthesizedEventExpression BinaryEventExpression SignalEventExpression
SequentialBlockStatement NamedBlockClause ExpressionStatement EmptyStatement ForLoopStatement
ConditionalStatement ConditionalPredicate ConditionalPattern ElseClause CaseStatement
StandardCaseItem DefaultCaseItem AssignmentExpression NonblockingAssignmentExpression
"""
_OPERANDS = """
IdentifierName IdentifierSelectName ElementSelect BitSelect SimpleRangeSelect
IntegerLiteralExpression IntegerVectorExpression ParenthesizedExpression ConcatenationExpression
MultipleConcatenationExpression InvocationExpression SystemName ArgumentList OrderedArgument
SimplePropertyExpr SimpleSequenceExpr
"""
_OPERATORS = """
AddExpression SubtractExpression MultiplyExpression UnaryPlusExpression UnaryMinusExpression
LogicalShiftLeftExpression LogicalShiftRightExpression ArithmeticShiftLeftExpression
ArithmeticShiftRightExpression BinaryAndExpression BinaryOrExpression BinaryXorExpression
UnaryBitwiseNotExpression UnaryBitwiseOrExpression LogicalAndExpression LogicalOrExpression
UnaryLogicalNotExpression EqualityExpression InequalityExpression LessThanExpression
LessThanEqualExpression GreaterThanExpression GreaterThanEqualExpression ConditionalExpression
"""
_KNOWN_SYNTAX = frozenset((_DECLARATIONS + _STATEMENTS + _OPERANDS + _OPERATORS).split())

# These warn of a rule of widths and signs that the standard fixes. The reader follows the rule, and
# makes an obligation wherever it could lose a value.
_WIDTHS_AND_SIGNS = """
WidthExpand WidthTruncate SignConversion SignCompare ConstantConversion IntBoolConv
ArithOpMismatch BitwiseOpMismatch ComparisonMismatch CaseTypeMismatch UnsignedArithShift
SignedLogicalShift
"""
# These warn of a matter of style.
_STYLE = """
ArithInShift BitwiseOpParentheses BitwiseRelPrecedence ConditionalPrecedence LogicalNotParentheses
LogicalOpParentheses CaseDefault CaseDup EmptyBody EmptyMember EmptyStatement MisleadingIndentation
"""
_KNOWN_WARNINGS = frozenset(f"DiagCode({name})" for name in (_WIDTHS_AND_SIGNS + _STYLE).split())


def refuse_line(line: int, what: str, cure: str = "") -> NoReturn:
    """Give up on the Verilog, because this `line` has `what`. `cure` says what to do about it."""
    message = f"line {line} has {what}, which the proof does not cover"
    raise UndecidedError(f"{message}: {cure}" if cure else message)


def check_text(text: str) -> None:
    """Refuse what is no code to slang, but may be to another tool: pragmas and the like."""

    def refuse(found: re.Match[str], what: str, cure: str = "") -> NoReturn:
        refuse_line(1 + text.count("\n", 0, found.start()), what, cure)

    odd = _ODD_CHARACTER.search(text)
    if odd:
        refuse(odd, f"the character {odd[0]!a}")

    in_module = False
    for found in _NOT_PLAIN_CODE.finditer(text):
        kind = found.lastgroup
        assert kind is not None  # Each alternative of the pattern is a named group.
        content = found[kind].strip()
        if kind == "module":
            in_module = True
        elif kind == "attribute":
            refuse(found, "an attribute, (* ... *)", cure="prove a copy without it")
        elif kind == "quoted":
            refuse(found, "a string or an escaped name")
        elif kind == "directive":
            if not _KNOWN_DIRECTIVE.fullmatch(content):
                refuse(found, f"the directive {content.split()[0]}")
        elif not _is_plain_comment(content, in_module):
            first_words = " ".join(content.split()[:3])
            refuse(found, f'a comment that a tool may take for a pragma ("{first_words}")')


def _is_plain_comment(comment: str, in_module: bool) -> bool:
    """Whether `comment` is a lint waiver or prose. The header's tables of ports count as prose."""
    if _LINT_WAIVER.fullmatch(comment):
        return True
    if _NAMES_A_TOOL.match(comment) or comment.endswith("\\"):  # That may join the next line on.
        return False
    return not (in_module and _FORM_OF_A_PRAGMA.fullmatch(comment))


def check_syntax(tree: Any, sources: Any) -> None:
    """Refuse the first piece of slang's syntax `tree` that is not of a known kind."""
    from pyslang import syntax

    def check(item: Any) -> None:
        is_token = not isinstance(item, syntax.SyntaxNode)
        if is_token:
            return
        kind = item.kind.name
        if kind not in _KNOWN_SYNTAX:
            refuse_line(sources.getLineNumber(item.sourceRange.start), f"the construct {kind}")
        if kind == "ParameterDeclaration" and item.keyword.valueText != "localparam":
            line = sources.getLineNumber(item.sourceRange.start)
            refuse_line(line, "a parameter that an instance may override")

    tree.root.visit(check)


def check_warnings(diagnostics: Any, sources: Any) -> None:
    """Refuse the first of slang's `diagnostics` that is not known to be harmless."""
    from pyslang import DiagnosticEngine

    for diagnostic in diagnostics:
        if str(diagnostic.code) not in _KNOWN_WARNINGS:
            message = DiagnosticEngine(sources).formatMessage(diagnostic)
            line = sources.getLineNumber(diagnostic.location)
            refuse_line(line, f"a warning from slang ({message})")
