"""What the output ports show after a reset, and the plain registers that only delay them.

Example:
    With ``overflow <= late;`` the port shows its own reset value in clock 1 after the reset, and
    that of `late` in clock 2. Both must be 0.
"""

from collections.abc import Sequence

from ddc_hdl.flow.proof._circuit import Circuit
from ddc_hdl.flow.proof._finding import Finding
from ddc_hdl.flow.proof._graph import Node, in_order, support_of
from ddc_hdl.flow.proof._subject import Subject

# A concatenation is a sum of the low bits of its parts.
_WIRING = ("variable", "sum", "low_bits")


def are_wired_to_registers(circuit: Circuit, nodes: Sequence[Node]) -> bool:
    """Whether each of `nodes` is a register, or several side by side, with no choice to make."""
    only_wiring = all(node.op in _WIRING for node in in_order(nodes))
    return only_wiring and support_of(nodes) <= circuit.registers.keys()


def not_cleared(subject: Subject, port: str) -> Finding | None:
    """The finding if a reset may leave `port`, or a plain register ahead of it, other than 0."""
    graph = subject.graph
    running = subject.running
    start = {register: graph.constant(value) for register, value in subject.start.items()}
    longest_delay = max(subject.claims.strobes.values())

    shown = subject.circuit.outputs[port]  # Here `rst` may be low, or still high.
    for clock in range(1, longest_delay + 2):
        (at_start,) = graph.substitute([shown], start)
        when = f"in clock {clock} after the reset"
        if at_start.value is None:
            return Finding("unknown", f"{port} may not be 0 {when}", signals=(port,))
        if at_start.value != 0:
            message = f"{port} is not cleared: it is {at_start.value} {when}"
            return Finding("failed", message, signals=(port,))

        (shown,) = graph.substitute([shown], running.registers)
        if not are_wired_to_registers(running, [shown]):
            break
    return None
