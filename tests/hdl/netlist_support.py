"""Mapping a written core with Yosys, to look into its netlist or to simulate it."""

import tempfile
from pathlib import Path
from unittest import mock

from ddc_hdl.flow import _manifest, _netlist, _netlist_check, _registered, _simulators, _yosys
from hdl.support import need


def mapped(folder, family, *, pack=False):
    """The netlist of the core in `folder`. With `pack`, Yosys fills the DSP48s as by default."""
    need(_yosys.tool_versions)
    path = _manifest.find(folder)
    manifest = _manifest.load(path)
    name = manifest["module"]
    script = [line for line in _yosys.SCRIPTS[family] if not pack or line != _yosys.MULTIPLY_ONLY]
    with tempfile.TemporaryDirectory() as work, mock.patch.dict(_yosys.SCRIPTS, {family: script}):
        Path(work, f"{name}.v").write_bytes(path.with_name(f"{name}.v").read_bytes())
        Path(work, f"{name}_tb.v").write_text(_registered.registered(manifest))
        return _yosys.top_module(_yosys.map_to(family, name, Path(work)))


def check(folder, family, netlist):
    """Simulate `netlist` on the vectors in `folder`. It raises unless the netlist passes."""
    path = _manifest.find(folder)
    manifest = _manifest.load(path)
    vectors = _netlist_check.stored_vectors(path, manifest)
    _netlist_check.check(family, netlist, manifest, vectors, need(_simulators.choose_for_netlist))


def product_registers(folder, *, pack=True):
    """How many of the core's DSP48s use MREG or PREG, and how many DSP48s it has.

    Only packing moves a register into a DSP48, so without it the first number is 0. A packed
    netlist may be wrong: this shows only whether the Verilog lets a synthesiser use them.
    """
    cells = _netlist.cells(mapped(folder, "Xilinx", pack=pack))
    dsps = [cell.parameters for cell in cells if cell.kind == "DSP48E1"]
    return sum(bool(dsp["MREG"] or dsp["PREG"]) for dsp in dsps), len(dsps)
