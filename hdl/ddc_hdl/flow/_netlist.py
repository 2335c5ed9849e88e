"""A flat netlist as Yosys writes it in JSON, and the same as Verilog for a simulator."""

import re
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

Bit = int | str  # The number of a net, or one of the constants "0", "1", "x" and "z".


class Cell(NamedTuple):
    """One cell of a netlist.

    Attributes:
        kind: Its type, such as "LUT4".
        parameters: A whole number or a text for each parameter that the netlist sets.
        pins: The bits on each port that is connected, with the lowest first.
    """

    kind: str
    parameters: Mapping[str, int | str]
    pins: Mapping[str, Sequence[Bit]]


def cells(module: Mapping[str, Any]) -> list[Cell]:
    """The cells of one module of Yosys's JSON. A bit that a parameter leaves undefined is 0."""
    return [
        Cell(
            cell["type"],
            {name: _parameter(text) for name, text in cell["parameters"].items()},
            cell["connections"],
        )
        for cell in module["cells"].values()
        if cell["type"] != "$scopeinfo"  # This only records where a module was flattened.
    ]


def _parameter(text: str) -> int | str:
    """Yosys writes a number in binary, and adds a space to a text that could be taken for one."""
    if re.fullmatch("[01xz]+", text):
        return int(re.sub("[xz]", "0", text), 2)
    return text.removesuffix(" ")


def as_verilog(name: str, ports: Mapping[str, Any], instances: Sequence[Cell]) -> str:
    """A module `name` with these cells, and with `ports` as Yosys's JSON describes them.

    Each net is a wire of one bit, so that a simulator wakes only the cells that a change reaches.
    """
    buses = [port["bits"] for port in ports.values()]
    buses += [bits for cell in instances for bits in cell.pins.values()]
    nets = sorted({bit for bits in buses for bit in bits if isinstance(bit, int)})

    lines = [f"module {name} ({', '.join(ports)});"]
    lines += [f"wire n{net};" for net in nets]
    for port_name, port in ports.items():
        lines.append(f"{port['direction']} [{len(port['bits']) - 1}:0] {port_name};")
        if port["direction"] == "input":
            lines.append(f"assign {_bus(port['bits'])} = {port_name};")
        else:
            lines.append(f"assign {port_name} = {_bus(port['bits'])};")
    lines += [_instance(cell, f"cell{number}") for number, cell in enumerate(instances)]
    lines.append("endmodule")
    return "\n".join(lines) + "\n"


def _instance(cell: Cell, name: str) -> str:
    values = ", ".join(f".{key}({_literal(value)})" for key, value in cell.parameters.items())
    parameters = f" #({values})" if values else ""
    pins = ", ".join(f".{port}({_bus(bits)})" for port, bits in cell.pins.items() if bits)
    return f"{cell.kind}{parameters} {name} ({pins});"


def _literal(value: int | str) -> str:
    """A parameter in Verilog. A long number is cut into parts, since Icarus limits a token."""
    if isinstance(value, str):
        return f'"{value}"'
    if value < 2**31:
        return str(value)
    starts = range(0, value.bit_length(), 256)
    parts = [f"256'h{(value >> start) % 2**256:x}" for start in reversed(starts)]
    return "{" + ", ".join(parts) + "}"


def _bus(bits: Sequence[Bit]) -> str:
    """These bits as one Verilog expression. An undefined constant is 0."""
    names = [f"n{bit}" if isinstance(bit, int) else f"1'b{int(bit == '1')}" for bit in bits]
    if len(names) == 1:
        return names[0]
    return "{" + ", ".join(reversed(names)) + "}"
