"""Connecting the models of _cell_models.v in place of the cells that Yosys cannot simulate.

Those are the ECP5's multiplier and the block RAMs of both families. Only the modes that Yosys uses
are modelled. A cell with any other parameter or port is refused, and never guessed at.
"""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from ddc_hdl.flow._netlist import Bit, Cell

MODELS = Path(__file__).with_suffix(".v")

# What a block RAM's output does while its port writes, as the model numbers it.
_HOLD, _OLD, _NEW = range(3)
_ECP5_MODES = {"NORMAL": _HOLD, "READBEFOREWRITE": _OLD, "WRITETHROUGH": _NEW}
_XILINX_MODES = {"NO_CHANGE": _HOLD, "READ_FIRST": _OLD, "WRITE_FIRST": _NEW}
_RAM_WIDTHS = (1, 2, 4, 9, 18, 36, 72)

# The ports of a Xilinx block RAM, by the model's names for them.
_XILINX_PINS = {
    "a": {"enable": "ENARDEN", "reset": "RSTRAMARSTRAM", "address": "ADDRARDADDR", "bytes": "WEA"},
    "b": {"enable": "ENBWREN", "reset": "RSTRAMB", "address": "ADDRBWRADDR", "bytes": "WEBWE"},
}


class UnmodelledError(Exception):
    """A cell is used in a way that its model does not cover. The message says how."""


class _Reading:
    """A cell whose parameters and ports are taken one by one, so that none can be overlooked."""

    def __init__(self, cell: Cell) -> None:
        self.kind = cell.kind
        self._parameters = dict(cell.parameters)
        self._pins = cell.pins
        self._unread_pins = set(cell.pins)

    def refusal(self, what: str) -> UnmodelledError:
        return UnmodelledError(f"there is no model of a {self.kind} with {what}")

    def number(self, name: str) -> int:
        """A parameter that is a number, and 0 by default."""
        value = self._parameters.pop(name, 0)
        if isinstance(value, str):
            raise self.refusal(f"{name} = {value}")
        return value

    def choice(self, name: str, default: Any, *others: Any) -> Any:
        """A parameter that must have its default, or one of the other values."""
        value = self._parameters.pop(name, default)
        if value not in (default, *others):
            raise self.refusal(f"{name} = {value}")
        return value

    def port(self, name: str) -> list[Bit]:
        """The bits on a port that must be connected."""
        if name not in self._pins:
            raise self.refusal(f"no connection to {name}")
        self._unread_pins.discard(name)
        return list(self._pins[name])

    def bus(self, prefix: str, width: int) -> list[Bit]:
        """The bits on the ports PREFIX0, PREFIX1, …, of one bit each."""
        return [self.port(f"{prefix}{k}")[0] for k in range(width)]

    def tied_low(self, *names: str) -> None:
        """Refuse the cell unless these ports are 0."""
        for name in names:
            if set(self.port(name)) != {"0"}:
                raise self.refusal(f"{name} in use")

    def ignore(self, pattern: str) -> None:
        """Pass over the ports that match, which have no effect in the modelled modes."""
        self._unread_pins = {name for name in self._unread_pins if not re.fullmatch(pattern, name)}

    def finish(self) -> None:
        """Refuse the cell if it has a parameter or a port that was not taken."""
        left = [f"{name} = {value}" for name, value in self._parameters.items()]
        left += [f"{name} in use" for name in sorted(self._unread_pins)]
        if left:
            raise self.refusal(left[0])


def modelled(cell: Cell) -> Cell:
    """The instance of a model that stands for `cell`, or `cell` itself if Yosys can simulate it.

    Raises:
        UnmodelledError: If the model does not cover the cell's parameters or ports.
    """
    connect = {
        "MULT18X18D": _ecp5_multiplier,
        "DP16KD": _ecp5_ram,
        "RAMB18E1": _xilinx_ram,
        "RAMB36E1": _xilinx_ram,
    }.get(cell.kind)
    if connect is None:
        return cell
    reading = _Reading(cell)
    instance = connect(reading)
    reading.finish()
    return instance


def _ecp5_multiplier(cell: _Reading) -> Cell:
    """The model of a MULT18X18D that has no parameter set, and so uses none of its registers."""
    cell.tied_low("SOURCEA", "SOURCEB")  # High takes the operand from the neighbouring multiplier.
    cell.tied_low(*(f"C{k}" for k in range(18)))
    pins = {
        "a": cell.bus("A", 18),
        "b": cell.bus("B", 18),
        "signed_a": cell.port("SIGNEDA"),
        "signed_b": cell.port("SIGNEDB"),
        "p": cell.bus("P", 36),
    }
    return Cell("multiplier_model", {}, pins)


def _ecp5_ram(cell: _Reading) -> Cell:
    """The model of a DP16KD.

    A width of 36 takes the data pins of both ports, to write on A and to read on B.
    """
    cell.choice("GSR", "ENABLED", "AUTO", "DISABLED")  # The global reset is not used.
    cell.choice("ASYNC_RESET_RELEASE", "SYNC", "ASYNC")
    if cell.choice("RESETMODE", "SYNC", "ASYNC") == "ASYNC":
        cell.tied_low("RSTA", "RSTB")
    cell.ignore("OCE[AB]")

    # Each INITVAL has 16 words of 18 bits, each in a field of 20.
    rows = [cell.number(f"INITVAL_{row:02X}") for row in range(64)]
    words = [word % 2**18 for row in rows for word in _split(row, 20, 16)]
    parameters: dict[str, int | str] = {"CONTENTS": _joined(words, 18)}
    pins = {"clk": _one_clock(cell, "CLKA", "CLKB")}

    inputs = {side: cell.bus(f"DI{side}", 18) for side in "AB"}
    outputs = {side: cell.bus(f"DO{side}", 18) for side in "AB"}
    widths = {side: cell.choice(f"DATA_WIDTH_{side}", 18, 1, 2, 4, 9, 36) for side in "AB"}
    if 36 in widths.values():
        cell.tied_low("WEB")
        inputs["A"] += inputs["B"]
        inputs["B"] = ["0"] * 36
        if widths["B"] == 36:
            outputs["B"] = outputs["A"] + outputs["B"]
        outputs["A"] = []

    for side, width in widths.items():
        cell.choice(f"REGMODE_{side}", "NOREG")
        cell.choice(f"CLK{side}MUX", f"CLK{side}")
        cell.choice(f"CSDECODE_{side}", "0b000")
        cell.tied_low(*(f"CS{side}{k}" for k in range(3)))
        mode = cell.choice(f"WRITEMODE_{side}", "NORMAL", *_ECP5_MODES)
        parameters[f"MODE_{side}"] = _ECP5_MODES[mode]
        parameters[f"READ_BITS_{side}"] = parameters[f"WRITE_BITS_{side}"] = width

        address = cell.bus(f"AD{side}", 14)
        # In a word of several bytes, the lowest bits of the address enable them.
        byte_enables: list[Bit] = address[: width // 9] if width > 9 else ["1"]
        port = {
            "enable": cell.port(f"CE{side}"),
            "reset": cell.port(f"RST{side}"),
            "write": cell.port(f"WE{side}"),
            "bytes": _padded(byte_enables, 8),
            "address": _padded(address, 15),
            "in": inputs[side][:width],
            "out": outputs[side][:width],
        }
        pins |= {f"{name}_{side.lower()}": bits for name, bits in port.items()}
    return Cell("block_ram_model", parameters, pins)


def _xilinx_ram(cell: _Reading) -> Cell:
    """The model of a RAMB18E1 or a RAMB36E1.

    In the mode SDP, port A reads and port B writes, and each may take the data pins of both.
    """
    halves = 2 if cell.kind == "RAMB36E1" else 1  # Each holds 18 kbit.
    address_bits = 15 if halves == 2 else 14
    port_bytes = 2 * halves
    cell.ignore("REGCEAREGCE|REGCEB|RSTREGARSTREG|RSTREGB")
    parameters: dict[str, int | str] = {
        "BYTES": 2048 * halves,
        "CONTENTS": _xilinx_contents(cell, halves),
        "RESET_NEEDS_ENABLE": 1,
        "SHARES_OLD_WORD": 1,
    }
    pins = {"clk": _one_clock(cell, "CLKARDCLK", "CLKBWRCLK")}

    inputs = {s: _nine_bit_bytes(cell, f"DI{s}DI", f"DIP{s}DIP", port_bytes) for s in "AB"}
    outputs = {s: _nine_bit_bytes(cell, f"DO{s}DO", f"DOP{s}DOP", port_bytes) for s in "AB"}
    starts = {s: _with_parity(cell.number(f"INIT_{s}"), port_bytes) for s in "AB"}
    resets = {s: _with_parity(cell.number(f"SRVAL_{s}"), port_bytes) for s in "AB"}
    read_bits = {s: cell.choice(f"READ_WIDTH_{s}", 0, *_RAM_WIDTHS) for s in "AB"}
    write_bits = {s: cell.choice(f"WRITE_WIDTH_{s}", 0, *_RAM_WIDTHS) for s in "AB"}
    if cell.choice("RAM_MODE", "TDP", "SDP") == "SDP":
        outputs["A"] += outputs["B"]
        starts["A"] = _joined([starts["A"], starts["B"]], 9 * port_bytes)
        resets["A"] = _joined([resets["A"], resets["B"]], 9 * port_bytes)
        if write_bits["B"] > 9 * port_bytes:
            inputs["B"] = inputs["A"] + inputs["B"]

    for side in "AB":
        cell.choice(f"DO{side}_REG", 0)
        cell.choice(f"RAM_EXTENSION_{side}", "NONE")
        mode = cell.choice(f"WRITE_MODE_{side}", "WRITE_FIRST", *_XILINX_MODES)
        parameters |= {
            f"MODE_{side}": _XILINX_MODES[mode],
            f"READ_BITS_{side}": read_bits[side] or 1,  # A width of 0 means that it is not used.
            f"WRITE_BITS_{side}": write_bits[side] or 1,
            f"START_{side}": starts[side],
            f"RESET_{side}": resets[side],
        }
        port = {name: cell.port(pin) for name, pin in _XILINX_PINS[side.lower()].items()}
        port["write"] = ["1" if write_bits[side] else "0"]
        port["bytes"] = _padded(port["bytes"][: max(write_bits[side] // 9, 1)], 8)
        port["address"] = _padded(port["address"][:address_bits], 15)
        port["in"] = inputs[side][: write_bits[side] or 1]
        port["out"] = outputs[side][: read_bits[side]]
        pins |= {f"{name}_{side.lower()}": bits for name, bits in port.items()}
    return Cell("block_ram_model", parameters, pins)


def _xilinx_contents(cell: _Reading, halves: int) -> int:
    """The bytes of nine bits at power-up. The cell holds each ninth bit apart, in INITP."""
    data_rows = [cell.number(f"INIT_{row:02X}") for row in range(64 * halves)]
    parity_rows = [cell.number(f"INITP_{row:02X}") for row in range(8 * halves)]
    count = 2048 * halves
    parity_above_data = _joined(data_rows + parity_rows, 256)
    return _with_parity(parity_above_data, count)


def _with_parity(value: int, count: int) -> int:
    """So many bytes of nine bits, from a `value` that has all the ninth bits above the others."""
    data = _split(value, 8, count)
    parity = _split(value >> (8 * count), 1, count)
    return _joined([low + (top << 8) for low, top in zip(data, parity, strict=True)], 9)


def _nine_bit_bytes(cell: _Reading, data_port: str, parity_port: str, count: int) -> list[Bit]:
    """The bits of so many bytes, each of eight bits of one port and then one of the other."""
    data = cell.port(data_port)
    parity = cell.port(parity_port)
    return [bit for k in range(count) for bit in (*data[8 * k : 8 * k + 8], parity[k])]


def _one_clock(cell: _Reading, *ports: str) -> list[Bit]:
    """The net that clocks all these ports. One that is not used may be tied to a constant."""
    nets: set[Bit] = {bit for port in ports for bit in cell.port(port) if isinstance(bit, int)}
    if len(nets) != 1:
        raise cell.refusal(f"{len(nets)} clocks")
    return list(nets)


def _padded(bits: Sequence[Bit], width: int) -> list[Bit]:
    return [*bits, *["0"] * (width - len(bits))]


def _split(value: int, bits: int, count: int) -> list[int]:
    """The lowest `count` fields of so many `bits` in `value`, with the lowest first."""
    return [(value >> (bits * k)) % 2**bits for k in range(count)]


def _joined(fields: Sequence[int], bits: int) -> int:
    """The reverse of `_split`."""
    return sum(field << (bits * k) for k, field in enumerate(fields))
