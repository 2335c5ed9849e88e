"""A core with a register on every port, so that its timing covers the paths of the ports.

The register `given` feeds all inputs from `pins_in`, and `held` takes all outputs.
"""

from collections.abc import Mapping
from typing import Any

from ddc_hdl.flow._ports import Port, inputs_and_outputs

ADDED_CLOCKS = 2  # One for `given`, and one for `held`.
_MOST_PINS = 190  # The package has 197, of which the clock takes one and a few are left spare.


def registered(manifest: Mapping[str, Any]) -> str:
    """The Verilog of the module around the core. Its name is NAME_tb, which no core can have."""
    name = manifest["module"]
    inputs, outputs = inputs_and_outputs(manifest)
    input_span = f"[{sum(port.width for port in inputs) - 1}:0]"
    output_span = f"[{sum(port.width for port in outputs) - 1}:0]"
    connections = _connected(inputs, "given") + _connected(outputs, "seen")
    lines = [
        f"module {name}_tb (input clk, input {input_span} pins_in, output reg {output_span} held);",
        f"reg {input_span} given;",
        f"wire {output_span} seen;",
        "always @(posedge clk) begin",
        "    given <= pins_in;",
        "    held <= seen;",
        "end",
        f"{name} core (.clk(clk), {', '.join(connections)});",
        "endmodule",
    ]
    return "\n".join(lines) + "\n"


def _connected(ports: list[Port], vector: str) -> list[str]:
    """The connections of these ports to consecutive bits of `vector`, from its bit 0 up."""
    connections = []
    low = 0
    for port in ports:
        high = low + port.width - 1
        connections.append(f".{port.name}({vector}[{high}:{low}])")
        low = high + 1
    return connections


def ports_by_name(manifest: Mapping[str, Any], module: Mapping[str, Any]) -> dict[str, Any]:
    """The ports of the synthesised `module`, with `pins_in` and `held` cut into the core's."""
    inputs, outputs = inputs_and_outputs(manifest)
    ports = {"clk": module["ports"]["clk"]}
    for vector, parts in ("pins_in", inputs), ("held", outputs):
        whole = module["ports"][vector]
        low = 0
        for port in parts:
            bits = whole["bits"][low : low + port.width]
            ports[port.name] = {"direction": whole["direction"], "bits": bits}
            low += port.width
    return ports


def fit_to_package(module: dict[str, Any]) -> None:
    """Rewire the synthesised `module` in place, if the ECP5's package has too few pins for it.

    `given` becomes a shift register that one pin feeds, and only one bit of `held` keeps its pin.
    No cell is added or removed, so what is placed is still the netlist that was simulated.
    """
    pins_in = module["ports"]["pins_in"]["bits"]
    held = module["ports"]["held"]["bits"]
    if len(pins_in) + len(held) <= _MOST_PINS:
        return

    fed_by_pin: dict[int, list[Any]] = {pin: [] for pin in pins_in}
    for cell in module["cells"].values():
        if cell["type"] == "TRELLIS_FF" and cell["connections"]["DI"][0] in fed_by_pin:
            fed_by_pin[cell["connections"]["DI"][0]].append(cell["connections"])

    source = pins_in[0]
    replacements = {}
    for pin, flip_flops in fed_by_pin.items():
        replacements[pin] = source
        if flip_flops:
            (source,) = flip_flops[0]["Q"]
    for cell in module["cells"].values():
        for bits in cell["connections"].values():
            bits[:] = [replacements.get(bit, bit) for bit in bits]

    for vector in "pins_in", "held":
        del module["ports"][vector]["bits"][1:]
