"""The pieces of the AXI wrapper's logic, which `_axi_verilog` and `_axi_vhdl` each write out.

An output stream offers each of the core's outputs at once. If `tready` is low, that output is held,
and any that come while it waits are lost. Each column shows the values just before a rising edge.

    clock        0  1  2  3  4  5  6
    iq_valid     1  1  1  0  1  0  0
    iq_new       A  B  C  -  D  -  -
    tready       1  0  0  1  1  1  1
    iq_waits     0  0  1  1  0  0  0
    iq_gap       0  0  0  1  1  0  0
    tvalid       1  1  1  1  1  0  0
    tdata        A  B  B  B  D  -  -
    tuser[0]     0  0  0  0  1  -  -
    iq_lost      0  0  0  1  1  1  1

The core gives `overflow` with I and Q, some clocks before their amplitude and phase. A shift
register delays it by those clocks. It then joins the polar stream's word, and so is held with it.

On AXI4-Lite, a write is taken once its address and its data are both there. A read has the same
timing, with `reading` and `answered` in place of `writing` and `written`.

    clock                       0  1  2  3
    awvalid, wvalid             1  1  0  0
    writing (awready, wready)   0  1  0  0
    written (bvalid)            0  0  1  0
    bready                      1  1  1  1
    coef_write or coef_commit   0  0  1  0
"""

from abc import ABC, abstractmethod
from string import Template
from typing import NamedTuple

from ddc_hdl.flow._ports import Port


class WrapperPort(NamedTuple):
    """A port of the wrapper. `bits` is the width of a vector, or None for a single wire."""

    name: str
    is_input: bool
    bits: int | None = None


class Language(ABC):
    """The wrapper's pieces in one language.

    Attributes:
        comment: The mark that starts a comment.
        module: The whole file.
        stream: An output stream's logic. Its word NAME_new has `$bits` bits, of which the lowest
            `$data_bits` are `tdata`, and the next `$user_bits` are `tuser`. NAME_shown is the word
            that is on offer.
        stream_signals: The declarations for `stream`.
        polar_flags: The logic of `polar_overflow`. The core's `overflow` passes through a shift
            register of `$line_bits` bits, and then travels in the polar stream's word, from its bit
            `$low` up.
        polar_flag_signals: The declarations for `polar_flags`.
        bus: The logic of AXI4-Lite. Bit `$top` of an address chooses the control register, and the
            bits below it, down to `$low`, are `coef_address`.
        bus_signals: The declarations for `bus`.
        port_separator: What stands between two of the wrapper's ports.
        connection: The line that connects the core's port `$name` to the signal of that name.
    """

    comment: str
    module: Template
    stream: Template
    stream_signals: Template
    polar_flags: Template
    polar_flag_signals: Template
    bus: Template
    bus_signals: str
    port_separator: str
    connection: Template

    @abstractmethod
    def port(self, port: WrapperPort) -> str:
        """The declaration of one of the wrapper's ports."""

    @abstractmethod
    def signal(self, port: Port) -> str:
        """The declaration of the signal for one of the core's ports."""

    @abstractmethod
    def sample(self, adc: Port, word: int, *, low: int) -> str:
        """The line that takes this `word` of `adc` from `s_axis_tdata`, from its bit `low` up."""

    @abstractmethod
    def slot(self, target: str, port: Port, channel: int, *, low: int, bits: int) -> str:
        """The line that extends a channel's word of `port` into `target`, from its bit `low` up."""
