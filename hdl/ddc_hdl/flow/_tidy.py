"""What is done to MyHDL's Verilog and VHDL, so that every tool reads it and a person can too.

- Each read-only table is declared once: as a function in Verilog, and as a constant in VHDL.
- A tunable core's tables outlast `rst`, so they need values at power-up. Their names hold "kept_".
  MyHDL gives such values either to every register or to none, and on the other registers they would
  hide a missing reset from the test bench. They are taken off those again.
- Both banks of every channel take their values at power-up from one read-only table.
- What only some tools accept is spelled as all do.
"""

import re
from collections.abc import Iterable, Mapping

from ddc_hdl.arithmetic._constants import Rom, verilog_literal, vhdl_literal

_COLUMNS = 100  # A table's entries fill lines of about this length, with at least two on each.

# The name of a tunable table's memory, such as tables_tap0_ch2_i_kept_table.
_MEMORY = r"(?P<name>\w*tap(?P<tap>\d+)_(?:ch\d+_)?(?P<arm>[iq])_kept_table)"

_VERILOG_MEMORY = re.compile(
    rf"^(?P<declaration>reg .* {_MEMORY} .*;\n)\s*initial begin(?s:.*?)^end$", re.MULTILINE
)
_VERILOG_FILLING = """\
initial begin: {name}_fill
    integer k;
    for (k = 0; k < {depth}; k = k + 1) begin
        {name}[k] = {rom}(k);
        {name}[k + {depth}] = {rom}(k);
    end
end"""

_VHDL_MEMORY = re.compile(rf"^type .*;\nsignal {_MEMORY}: [^;]*;", re.MULTILINE)
_VHDL_SIZED_HEXADECIMAL = re.compile(r'\b(?P<bits>\d+)X"(?P<digits>-?\w+)"')  # Only in VHDL-2008.


PowerUp = Mapping[tuple[int, str], Rom]
"""What each bank of a tunable core holds at power-up, by the tap and the arm, "i" or "q"."""


def tidy_verilog(code: str, roms: Iterable[Rom], power_up: PowerUp) -> str:
    """Finish MyHDL's Verilog `code`, whose blocks read these `roms`."""
    # "reg [3:0] count = 0;" becomes "reg [3:0] count;".
    other_register = r"(?m)^(reg (?:signed )?(?:\[\d+:0\] )?(?!\w*kept_)\w+) = .*;$"
    code = re.sub(other_register, r"\1;", code)
    # A memory whose words are all alike is filled by a block with such a name.
    other_memory = r"(?ms)^initial begin: INITIALIZE_(?!\w*KEPT_).*?^end\n"
    code = re.sub(other_memory, "", code)
    # In those that remain, the loop's variable would hide the port `i`.
    filling_loop = r"(?ms)^initial begin: INITIALIZE_.*?^end\n"
    code = re.sub(filling_loop, lambda loop: re.sub(r"\bi\b", "k", loop[0]), code)

    def filled_in_a_loop(memory: re.Match[str]) -> str:
        rom = power_up[int(memory["tap"]), memory["arm"]]
        loop = _VERILOG_FILLING.format(name=memory["name"], depth=len(rom.entries), rom=rom.name)
        return memory["declaration"] + loop

    code = _VERILOG_MEMORY.sub(filled_in_a_loop, code)
    code = re.sub(r"\b\d{10,}\b", _sized, code)  # A number from 2^31 up has ten digits.
    # These two only save lines: "else" joins its "end", and assignments lose the gaps between them.
    code = re.sub(r"\bend\n +else\b", "end else", code)
    code = re.sub(r"(?m)^(assign .*\n)\s*(?=^assign )", r"\1", code)

    functions = "".join(_verilog_function(rom) for rom in (*power_up.values(), *roms))
    return code.replace("endmodule", f"{functions}endmodule")


def _sized(number: re.Match[str]) -> str:
    """A Verilog number, with a size ahead of it if it needs more than 32 bits.

    MyHDL writes a reset value with no size, and a tool may keep only 32 bits of that.
    """
    digits = number[0]
    bits = int(digits).bit_length() + 1  # With the sign.
    return f"{bits}'sd{digits}" if bits > 32 else digits


def _verilog_function(rom: Rom) -> str:
    """The declaration of a function from an address to the word of `rom`."""
    last = rom.entries[-1]
    listed = list(rom.entries)
    while listed and listed[-1] == last:  # The default stands for these.
        listed.pop()
    labels = [*range(len(listed)), "default"]

    items = []
    for label, word in zip(labels, [*listed, last], strict=True):
        items.append(f"{label}: {rom.name} = {verilog_literal(word, rom.bits, signed=rom.signed)};")

    sign = "signed " if rom.signed else ""
    return (
        f"function {sign}[{rom.bits - 1}:0] {rom.name}(input [{rom.address_bits - 1}:0] address);\n"
        "    case (address)\n"
        f"{_in_rows(items, indent=8)}\n"
        "    endcase\n"
        "endfunction\n\n"
    )


def tidy_vhdl(code: str, roms: Iterable[Rom], power_up: PowerUp) -> str:
    """Finish MyHDL's VHDL `code`, whose blocks read these `roms`, for VHDL-93 and later."""
    # "signal count: unsigned(3 downto 0) := 0;" loses its " := 0".
    other_signal = r"(?m)^(signal (?!\w*kept_)\w+: [^;]*?) := [^;]*;"
    code = re.sub(other_signal, r"\1;", code)

    def filled_from_a_constant(memory: re.Match[str]) -> str:
        rom = power_up[int(memory["tap"]), memory["arm"]]
        array = f"{rom.name}_type(0 to {2 * len(rom.entries) - 1})"
        return f"signal {memory['name']}: {array} := {rom.name} & {rom.name};"

    code = _VHDL_MEMORY.sub(filled_from_a_constant, code)
    code = _VHDL_SIZED_HEXADECIMAL.sub(_in_binary, code)
    # Strict VHDL-93 takes the range "0 to 128-1" only if it is told the type.
    code = code.replace(" is array(0 to ", " is array(natural range 0 to ")

    code = re.sub(r"(?m)^(\w+ <= .*\n)\s*(?=^\w+ <= )", r"\1", code)  # As in the Verilog.

    constants = "".join(_vhdl_constant(rom) for rom in (*power_up.values(), *roms))
    return re.sub(r"(?m)^architecture .* is\n", lambda line: f"{line[0]}\n{constants}", code)


def _in_binary(literal: re.Match[str]) -> str:
    """A VHDL literal such as 6X"-3" as a string of bits in two's complement, here "111101"."""
    return vhdl_literal(int(literal["digits"], 16), int(literal["bits"]))


def _vhdl_constant(rom: Rom) -> str:
    """The declarations of an array with the words of `rom`, and of its type."""
    word_type = f"{'signed' if rom.signed else 'unsigned'}({rom.bits - 1} downto 0)"
    items = [f"{vhdl_literal(word, rom.bits)}," for word in rom.every_word]
    return (
        f"type {rom.name}_type is array(natural range <>) of {word_type};\n"
        f"constant {rom.name}: {rom.name}_type := (\n"
        f"{_in_rows(items, indent=4).removesuffix(',')});\n\n"
    )


def _in_rows(items: list[str], *, indent: int) -> str:
    """The entries of a table as lines of text, with the same number of them on each."""
    widest = max(len(item) for item in items)
    per_line = max(_COLUMNS // (widest + 1), 2)
    rows = [items[start : start + per_line] for start in range(0, len(items), per_line)]
    return "\n".join(" " * indent + " ".join(row) for row in rows)
