"""Simulation after synthesis: the netlists pass the vectors, and a wrong one gets no figures."""

import copy
import json

import pytest

from ddc_core import LCLS2
from ddc_hdl import Core, convert
from ddc_hdl.flow import _netlist, _registered, _simulators, _synth, _yosys
from ddc_hdl.flow._cell_models import MODELS, UnmodelledError, modelled
from ddc_hdl.flow._netlist import Cell
from ddc_hdl.flow._netlist_check import WrongNetlistError
from ddc_tools.hdl_cli import main
from hdl.netlist_support import check, mapped
from hdl.support import design, need, simulator

# LCLS-II's netlists are simulated in test_synth.py, by the chapter's command.
CORES = {
    "tables": Core(design(7, 33), adc_bits=10, tunable=True, max_n=512, sync=True, polar=True),
    "delay_line": Core(design(2, 5, "moving-average", periods=120), adc_bits=10),
    "lanes": Core(design(2, 7, "least-squares", window=3, decimate=4), adc_bits=10, lanes=2),
}


def multiplier(parameters=(), **pins):
    operands = {f"{port}{k}": ["0"] for port in "ABC" for k in range(18)}
    product = {f"P{k}": [100 + k] for k in range(36)}
    settings = {name: ["0"] for name in ("SIGNEDA", "SIGNEDB", "SOURCEA", "SOURCEB")}
    return Cell("MULT18X18D", dict(parameters), operands | product | settings | pins)


@pytest.mark.parametrize(
    ("cell", "cause"),
    [
        (multiplier({"REG_OUTPUT_CLK": "CLK0"}), "REG_OUTPUT_CLK = CLK0"),
        (multiplier({"MULT_BYPASS": "ENABLED"}), "MULT_BYPASS = ENABLED"),
        (multiplier(SOURCEA=["1"]), "SOURCEA in use"),
        (multiplier(C3=[7]), "C3 in use"),
        (multiplier(SROA0=[7]), "SROA0 in use"),
        (Cell("DP16KD", {"RESETMODE": "ASYNC"}, {"RSTA": [7]}), "RSTA in use"),
        (Cell("RAMB18E1", {}, {"CLKARDCLK": [2], "CLKBWRCLK": [3]}), "2 clocks"),
    ],
)
def test_a_model_refuses_what_it_does_not_cover(cell, cause):
    with pytest.raises(UnmodelledError, match=f"no model of a {cell.kind} with {cause}"):
        modelled(cell)


def test_the_multiplier_takes_each_operand_as_signed_or_not(tmp_path):
    simulator("icarus")
    cells, expected = [], []
    for a, b in (-131072, -131072), (-131072, 262143), (262143, -3), (262143, 262143), (5, 7):
        pins = {"SIGNEDA": [str(int(a < 0))], "SIGNEDB": [str(int(b < 0))]}
        pins |= {f"A{k}": [str((a >> k) & 1)] for k in range(18)}
        pins |= {f"B{k}": [str((b >> k) & 1)] for k in range(18)}
        pins |= {f"P{k}": [36 * len(cells) + k] for k in range(36)}
        cells.append(modelled(multiplier(**pins)))
        expected.append(f"{(a * b) % 2**36:09x}")
    ports = {"p": {"direction": "output", "bits": list(range(36 * len(cells)))}}
    bench = 'module bench; wire [179:0] p; products u (p); initial #1 $display("%h", p); endmodule'
    text = MODELS.read_text() + _netlist.as_verilog("products", ports, cells) + bench
    (tmp_path / "all.v").write_text(text)
    printed = _simulators.simulate("icarus", tmp_path, "bench", ["all.v"], 60)
    assert printed.split() == ["".join(reversed(expected))]


def test_too_many_pins_become_a_shift_register():
    pins = list(range(1000, 1150))
    used = pins[:70] + pins[71:]  # Yosys removes the flip-flop of an input that is not used.
    flip_flops = {
        pin: {"type": "TRELLIS_FF", "connections": {"DI": [pin], "Q": [pin + 1000]}} for pin in used
    }
    ports = {"pins_in": {"bits": pins}, "held": {"bits": list(range(40))}}
    module = {"ports": ports, "cells": flip_flops}
    before = copy.deepcopy(module)
    _registered.fit_to_package(module)
    assert module == before

    ports["held"]["bits"].append(40)
    _registered.fit_to_package(module)
    assert ports == {"pins_in": {"bits": [1000]}, "held": {"bits": [0]}}
    sources = [cell["connections"]["DI"][0] for cell in flip_flops.values()]
    assert sources == [1000] + [pin + 1000 for pin in used[:-1]]


@pytest.fixture
def hollow(tmp_path, monkeypatch):
    """A core's folder, with stand-ins for the tools that make netlists with no cells."""
    need(_yosys.tool_versions)
    monkeypatch.setattr(_simulators, "_verilator_root", lambda: None)
    convert(Core(design(1, 4), adc_bits=8, out_bits=8), tmp_path)
    ports = {
        "clk": {"direction": "input", "bits": [2]},
        "pins_in": {"direction": "input", "bits": list(range(3, 13))},
        "held": {"direction": "output", "bits": ["0"] * 18},
    }
    netlist = {"modules": {"ddc": {"attributes": {"top": 1}, "ports": ports, "cells": {}}}}
    monkeypatch.setattr(_yosys, "map_to", lambda *arguments: netlist)
    used = {kind: {"used": 0} for kind in ("TRELLIS_COMB", "TRELLIS_FF", "MULT18X18D", "DP16KD")}
    report = {"utilization": used, "fmax": {"clk": {"achieved": 123.0}}}
    monkeypatch.setattr(_synth, "_place_and_route", lambda *arguments: report)
    return tmp_path


@pytest.mark.parametrize("flags", [[], ["--json"]])
def test_a_wrong_netlist_gets_no_figures(hollow, flags, capsys):
    simulator("icarus")
    assert main(["synth", str(hollow), *flags]) == 1
    printed = capsys.readouterr()
    assert printed.out == "" and "the ECP5 netlist fails the vectors" in printed.err


def test_the_report_says_why_the_netlists_were_not_checked(hollow, monkeypatch, capsys):
    def reason(*flags):
        assert main(["synth", str(hollow), *flags]) == 0
        text = capsys.readouterr().out
        assert main(["synth", str(hollow), "--json", *flags]) == 0
        report = json.loads(capsys.readouterr().out)
        assert report["verified"] is False and report["mhz"] == 123
        assert "NOT CHECKED" in text and report["verification"] in text
        return report["verification"]

    assert "turned off" in reason("--no-simulate")
    monkeypatch.setenv("PATH", "")
    assert "no Verilog simulator is installed" in reason()
    vectors = hollow / "ddc_vectors.txt"
    vectors.write_text(vectors.read_text().splitlines()[0])
    assert "has changed" in reason()
    vectors.unlink()
    assert "is missing" in reason()


@pytest.mark.release
@pytest.mark.parametrize("family", ["ECP5", "Xilinx"])
@pytest.mark.parametrize("name", CORES)
def test_the_netlist_passes_the_vectors(name, family, tmp_path):
    convert(CORES[name], tmp_path)
    netlist = mapped(tmp_path, family)
    has_block_ram = "block_ram_model" in {modelled(cell).kind for cell in _netlist.cells(netlist)}
    assert has_block_ram == (name != "lanes")
    check(tmp_path, family, netlist)


@pytest.mark.release
def test_the_netlist_fails_if_yosys_packs_the_dsp48s(tmp_path):
    """If this fails with a later Yosys, its fault may be mended, and the book's warning stale."""
    convert(Core(LCLS2), tmp_path)
    with pytest.raises(WrongNetlistError, match=r"Xilinx netlist fails .* \d{4} of \d{4} clocks"):
        check(tmp_path, "Xilinx", mapped(tmp_path, "Xilinx", pack=True))
