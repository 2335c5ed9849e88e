"""Simulating a synthesised netlist on the core's own bench and vectors."""

import re
import tempfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ddc_hdl.flow import _manifest, _netlist, _registered, _simulators, _yosys
from ddc_hdl.flow._benches import verilog_bench
from ddc_hdl.flow._cell_models import MODELS, UnmodelledError, modelled
from ddc_hdl.flow._ports import inputs_and_outputs
from ddc_hdl.flow._verify import bench_outcome

# The netlist has this name in the simulation, so that the core's own cannot clash with a cell's.
_NAME = "netlist"
_SECONDS = 3600

# Icarus 11 cannot read Yosys's model of this cell, which only a placed netlist has.
_UNREADABLE_MODEL = re.compile(r"module TRELLIS_COMB\b.*?endmodule", re.DOTALL)


class WrongNetlistError(ValueError):
    """A netlist's outputs differ from the vectors."""


class UncheckedError(Exception):
    """A netlist could not be simulated, so it may be right or wrong. The message says why."""


def stored_vectors(path: Path, manifest: Mapping[str, Any]) -> list[str]:
    """The lines of the vectors beside the manifest at `path`.

    Raises:
        UncheckedError: If they are missing, or not those that the manifest describes.
    """
    file = path.with_name(f"{manifest['module']}_vectors.txt")
    if not file.is_file():
        raise UncheckedError(f"{file} is missing: write it with {_manifest.converter()}")
    if _manifest.digest(file.read_bytes()) != manifest["vectors"]["sha256"]:
        raise UncheckedError(f"{file} has changed since ddc-hdl convert wrote it")
    return file.read_text().splitlines()


def check(
    family: str,
    module: Mapping[str, Any],
    manifest: Mapping[str, Any],
    vectors: list[str],
    simulator: str,
) -> None:
    """Simulate a netlist, and compare every output with the vectors on every clock.

    Args:
        family: "ECP5", whose netlist has registered ports, or "Xilinx".
        module: The netlist, as a module of Yosys's JSON.
        manifest: The core's manifest.
        vectors: The lines of its vectors, with the heading.
        simulator: "icarus" or "verilator".

    Raises:
        WrongNetlistError: If an output differs.
        UncheckedError: If a cell has no model, or the simulator does not reach the end.
    """
    try:
        cells = [modelled(cell) for cell in _netlist.cells(module)]
    except UnmodelledError as error:
        raise UncheckedError(str(error)) from None

    if family == "ECP5":
        ports = _registered.ports_by_name(manifest, module)
        design = _netlist.as_verilog(f"{_NAME}_registered", ports, cells) + _blanked(ports)
        vectors = _delayed(vectors, manifest)
    else:
        design = _netlist.as_verilog(_NAME, module["ports"], cells)
    bench = verilog_bench({**manifest, "module": _NAME, "vectors": {"clocks": len(vectors) - 1}})
    files = {
        f"{_NAME}_tb.v": bench,
        f"{_NAME}.v": design,
        f"{_NAME}_vectors.txt": "\n".join(vectors) + "\n",
    }

    printed, ended_well = _simulate(family, files, simulator)
    passed, message = bench_outcome(printed, ended_well=ended_well)
    if passed:
        return
    if "FAIL: " not in printed:
        raise UncheckedError(f"with the {family} netlist, {message}")
    raise WrongNetlistError(
        f"the {family} netlist fails the vectors, so it gets no figures: "
        f"{message.splitlines()[0]}. If {manifest['module']}.v passes ddc-hdl verify, Yosys has "
        "mapped it wrongly."
    )


def _simulate(family: str, files: Mapping[str, str], simulator: str) -> tuple[str, bool]:
    """Run the bench among `files`. Return what was printed, and whether it ended with no error."""
    library = _yosys.cell_library(family)
    if not library.is_file():
        raise UncheckedError(f"this Yosys has no models of its cells at {library}")
    with tempfile.TemporaryDirectory(prefix="ddc-netlist-") as scratch:
        work = Path(scratch)
        for file in [MODELS, library, *library.parent.glob("*.vh")]:
            text = _UNREADABLE_MODEL.sub("", file.read_text("utf-8"))
            (work / file.name).write_text(text, "utf-8")
        for name, text in files.items():
            (work / name).write_text(text)
        sources = [f"{_NAME}_tb.v", f"{_NAME}.v", MODELS.name, library.name]
        try:
            return _simulators.simulate(simulator, work, f"{_NAME}_tb", sources, _SECONDS), True
        except _simulators.RejectedError as error:
            return str(error), False


def _delayed(vectors: list[str], manifest: Mapping[str, Any]) -> list[str]:
    """The vectors for registered ports. Each output comes later, and is 0 until the first does."""
    heading, *lines = vectors
    input_ports, output_ports = inputs_and_outputs(manifest)
    rows = [line.split() for line in lines]
    inputs = [row[: len(input_ports)] for row in rows]
    outputs = [row[len(input_ports) :] for row in rows]
    inputs += [inputs[-1]] * _registered.ADDED_CLOCKS
    outputs = [["0"] * len(output_ports)] * _registered.ADDED_CLOCKS + outputs
    return [heading, *(" ".join(ins + outs) for ins, outs in zip(inputs, outputs, strict=True))]


def _blanked(ports: Mapping[str, Any]) -> str:
    """A module around the registered netlist that shows 0 until the first vector has come through.

    What the netlist puts out until then is from before the reset, and no vector describes it.
    """
    lines = [
        f"module {_NAME} ({', '.join(ports)});",
        "integer edges = 0;",
    ]
    connections = []
    for name, port in ports.items():
        span = f"[{len(port['bits']) - 1}:0]"
        lines.append(f"{port['direction']} {span} {name};")
        if port["direction"] == "input":
            connections.append(f".{name}({name})")
        else:
            lines.append(f"wire {span} held_{name};")
            lines.append(f"assign {name} = edges > {_registered.ADDED_CLOCKS} ? held_{name} : 0;")
            connections.append(f".{name}(held_{name})")
    lines += [
        "always @(posedge clk) edges <= edges + 1;",
        f"{_NAME}_registered core ({', '.join(connections)});",
        "endmodule",
    ]
    return "\n".join(lines) + "\n"
