"""From a Verilog file to a `Circuit`. A construct that is not understood is refused.

The compiler slang parses the text, and works out every width and sign. This file checks that the
result is the one module that was asked for, and `_module` translates it. `_subset` refuses what
another tool might read otherwise.

Example:
    ``read_circuit("module m(input [3:0] a, output [3:0] y); assign y = a + 1; endmodule", "m")``
    has the output y = wrap(a + 1), and one obligation: that a + 1 lies in 0 to 15.
"""

from collections.abc import Sequence
from typing import Any

from ddc_hdl.flow._ports import Port
from ddc_hdl.flow.proof._circuit import Circuit
from ddc_hdl.flow.proof._limits import UndecidedError
from ddc_hdl.flow.proof._module import ModuleReader
from ddc_hdl.flow.proof._subset import check_syntax, check_text, check_warnings


def read_circuit(text: str, module: str, ports: Sequence[Port] = ()) -> Circuit:
    """The circuit of the Verilog `text`, which must hold `module`, with just `ports` if given.

    Raises:
        UndecidedError: If the text does not compile, or is not one module of plain synchronous
            logic on the rising edge of `clk`, in the subset that every tool reads alike.
    """
    from pyslang import DiagnosticEngine, SourceManager, ast, syntax

    check_text(text)

    # Verilog-2005 has fewer keywords than slang's default. No line is added ahead of the text, so
    # that line numbers stay right.
    as_verilog_2005 = f'`begin_keywords "1364-2005" {text}\n`end_keywords'
    sources = SourceManager()
    tree = syntax.SyntaxTree.fromText(as_verilog_2005, sources)
    compilation = ast.Compilation()
    compilation.addSyntaxTree(tree)

    diagnostics = compilation.getAllDiagnostics()
    for diagnostic in diagnostics:
        if diagnostic.isError():
            message = DiagnosticEngine(sources).formatMessage(diagnostic)
            line = sources.getLineNumber(diagnostic.location)
            raise UndecidedError(f"line {line} does not compile: {message}")

    body = _body_of(compilation, module)
    for port in ports:
        _check_port(body, port)
    if ports:
        _check_no_other_port(body, ports)

    # After some warnings slang leaves an expression untranslated, so they are checked first. The
    # syntax is checked last, because the reader's own refusals say more exactly what is wrong.
    check_warnings(diagnostics, sources)
    circuit = ModuleReader(body, sources).circuit()
    check_syntax(tree, sources)
    return circuit


def _body_of(compilation: Any, module: str) -> Any:
    """slang's body of `module`, which must be the only module that was compiled."""
    for top in compilation.getRoot().topInstances:
        if top.name == module and len(compilation.getDefinitions()) == 1:
            return top.body
    raise UndecidedError(f"the file must hold the module {module}, and no other")


def _check_no_other_port(body: Any, ports: Sequence[Port]) -> None:
    """Raise `UndecidedError` if the module has a port that is neither `clk` nor among `ports`."""
    listed = {"clk", *(port.name for port in ports)}
    for found in body.portList:
        if found.name not in listed:
            raise UndecidedError(f"the module's port {found.name} is not in the manifest")


def _check_port(body: Any, port: Port) -> None:
    """Raise `UndecidedError` unless the module has `port`, with its direction, width and sign."""
    found = body.findPort(port.name)
    keyword = "input" if port.is_input else "output"
    if found is None:
        raise UndecidedError(f"the manifest's {keyword} {port.verilog}{port.name} is not there")

    if found.direction.name != ("In" if port.is_input else "Out"):
        difference = f"is not an {keyword}"
    elif found.type.bitWidth != port.width:
        difference = f"has a width of {found.type.bitWidth}"
    elif found.type.isSigned != port.is_number:
        difference = "is signed" if found.type.isSigned else "is unsigned"
    else:
        return
    raise UndecidedError(
        f"the module's port {port.name} {difference}, "
        f"but the manifest has {keyword} {port.verilog}{port.name}"
    )
