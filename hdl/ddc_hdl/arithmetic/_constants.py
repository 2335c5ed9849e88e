"""Constants in the hardware: a single word, and a read-only table.

MyHDL writes a large constant wrongly, and a table as a combinational process, which a simulator
may fail to start (see `__init__.py`). These two blocks therefore bring their own Verilog and VHDL,
which is one continuous assignment each. The processes within them run only in MyHDL's simulator.
"""

from collections.abc import Iterator
from typing import NamedTuple

from myhdl import always_comb, block, instance

from ddc_hdl.arithmetic._signals import Instances, Signal


class Rom(NamedTuple):
    """A read-only table. The generated code holds it once, however many blocks read it.

    Attributes:
        name: Its name in the generated code. Two different tables of one core cannot share it.
        entries: The word at each address. Any address beyond them gives the last of them.
        address_bits: The width of an address.
        bits: The width of a word.
        signed: Whether the words are in two's complement.
    """

    name: str
    entries: tuple[int, ...]
    address_bits: int
    bits: int
    signed: bool = False

    @property
    def every_word(self) -> tuple[int, ...]:
        """The word at every one of the 2^`address_bits` addresses."""
        beyond = (1 << self.address_bits) - len(self.entries)
        return self.entries + self.entries[-1:] * beyond


def verilog_literal(value: int, bits: int, *, signed: bool) -> str:
    """`value` as a Verilog number of so many `bits`, such as 8'hc8 or -8'sd3."""
    if not signed:
        return f"{bits}'h{value:x}"
    if value == -(1 << (bits - 1)):  # Its magnitude would not fit the word.
        return f"{bits}'sh{-value:x}"
    sign = "-" if value < 0 else ""
    return f"{sign}{bits}'sd{abs(value)}"


def vhdl_literal(value: int, bits: int) -> str:
    """`value` as a VHDL string of so many `bits`, in two's complement, such as "11111101"."""
    twos_complement = value % (1 << bits)
    return f'"{twos_complement:0{bits}b}"'


@block
def constant(word: Signal, value: int) -> Instances:
    """Drive `word` with `value`."""
    # The templates below this function read these two variables.
    in_verilog = verilog_literal(value, len(word), signed=word.min < 0)  # noqa: F841
    in_vhdl = vhdl_literal(value, len(word))  # noqa: F841
    word.driven = "wire"

    @instance
    def tie() -> Iterator[None]:
        word.next = value
        yield None

    return [tie]


constant.verilog_code = "assign $word = $in_verilog;"
constant.vhdl_code = "$word <= $in_vhdl;  -- $value"


@block
def read_rom(address: Signal, word: Signal, *, rom: Rom) -> Instances:
    """Drive `word` with the entry of `rom` at `address`, within the clock.

    The converter finds every such block in a core, and `flow/_tidy.py` declares its table.
    """
    rom_name = rom.name  # noqa: F841  The templates below this function read it.
    entries = rom.every_word
    address.read = True
    word.driven = "wire"

    @always_comb
    def read() -> None:
        word.next = entries[int(address)]

    return [read]


read_rom.verilog_code = "assign $word = $rom_name($address);"
read_rom.vhdl_code = "$word <= $rom_name(to_integer($address));"
