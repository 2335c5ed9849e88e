"""Resources and clock rate of a written core, from Yosys and nextpnr."""

import itertools
import json
import os
import re
import shutil
import statistics
import tempfile
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ddc_core.internal import checks
from ddc_core.internal.arguments import argument
from ddc_hdl.flow import _manifest, _netlist, _netlist_check, _registered, _simulators, _yosys

PART = "LFE5U-25F-8 (CABGA381)"
_NEXTPNR_OPTIONS = ["--25k", "--package", "CABGA381", "--speed", "8", "--timing-allow-fail"]

# For each resource of the 7 series: how much of it a cell takes, by the start of the cell's type.
_XILINX_CELLS = {
    "luts": {
        "LUT": 1,
        "INV": 1,
        "SRL": 1,
        "RAM32M": 4,
        "RAM64M": 4,
        "RAM64X": 2,
        "RAM128X": 4,
        "RAM256X": 4,
    },
    "flip_flops": {"FD": 1},
    "dsp48": {"DSP48": 1},
    "block_rams": {"RAMB18": 1, "RAMB36": 2},
}


@dataclass(frozen=True)
class Synthesis:
    """A core placed and routed on a Lattice ECP5-25 of speed 8, with a register on every port.

    Attributes:
        module: The core's name.
        logic_cells: Four-input look-up tables, those in carry chains included.
        flip_flops: Flip-flops, those on the ports included.
        multipliers: 18 by 18 multipliers.
        block_rams: Blocks of 18 kbit.
        mhz: The highest clock rate: the median over the placer's seeds.
        mhz_by_seed: The same for seed 1, 2, …
        xilinx: The core alone, mapped to the 7 series but not placed: "luts", "flip_flops",
            "dsp48" and "block_rams".
        tools: The version of each tool.
        verified: Whether both netlists were simulated, and passed the core's vectors.
        verification: The same in words, with the reason if they were not simulated.
    """

    module: str
    logic_cells: int
    flip_flops: int
    multipliers: int
    block_rams: int
    mhz: float
    mhz_by_seed: tuple[float, ...]
    xilinx: dict[str, int]
    tools: dict[str, str]
    verified: bool = False
    verification: str = ""


def method() -> list[str]:
    """The commands of Yosys and the options of nextpnr, on which the figures depend."""
    scripts = ["; ".join(commands) for commands in _yosys.SCRIPTS.values()]
    return [*scripts, " ".join(_NEXTPNR_OPTIONS)]


def synthesise(
    source: str | os.PathLike[str],
    *,
    seeds: int = 3,
    simulate: bool = True,
    progress: Callable[[str], object] = lambda step: None,
) -> Synthesis:
    """Synthesise, place and route a core's Verilog as it is on disk.

    Both netlists are first simulated on the core's vectors. If that cannot be done, as when no
    simulator is installed, the result's `verified` is false and its `verification` says why.

    Args:
        source: A manifest that `convert` wrote, or a folder with one core in it.
        seeds: How many times to place and route, with the seeds 1, 2, …
        simulate: False leaves out the simulation, as for a core whose outputs you have changed.
        progress: Called with a line of text as each step starts.

    Raises:
        MissingToolError: If the extra `synth` is not installed.
        ValueError: If a tool rejects the core, a netlist fails the vectors, or the core does not
            fit the part.
    """
    seeds = checks.whole(argument("seeds"), seeds)
    path = _manifest.find(source)
    manifest = _manifest.load(path)
    tools = _yosys.tool_versions()
    name = manifest["module"]
    steps = seeds + (3 if simulate else 2)
    numbers = itertools.count(1)

    def announce(step: str) -> None:
        progress(f"[{next(numbers)}/{steps}] {step}")

    with tempfile.TemporaryDirectory(prefix="ddc-synth-") as scratch:
        work = Path(scratch)
        shutil.copyfile(path.with_name(f"{name}.v"), work / f"{name}.v")
        (work / f"{name}_tb.v").write_text(_registered.registered(manifest))

        announce("Yosys, for ECP5 (a tool's first run compiles it: up to a minute)")
        ecp5_design = _yosys.map_to("ECP5", name, work)
        announce("Yosys, for the Xilinx 7 series")
        xilinx_design = _yosys.map_to("Xilinx", name, work)
        netlists = {
            "ECP5": _yosys.top_module(ecp5_design),
            "Xilinx": _yosys.top_module(xilinx_design),
        }

        verified, verification = False, "the simulation was turned off"
        if simulate:
            announce("Both netlists, on the vectors")
            verified, verification = _verify_netlists(netlists, path, manifest)

        _registered.fit_to_package(netlists["ECP5"])
        (work / "ecp5.json").write_text(json.dumps(ecp5_design))
        reports = []
        for seed in range(1, seeds + 1):
            announce(f"nextpnr, seed {seed}")
            reports.append(_place_and_route(seed, work))

    rates = [_clock_rate(report) for report in reports]
    utilization = reports[-1]["utilization"]
    return Synthesis(
        module=name,
        logic_cells=utilization["TRELLIS_COMB"]["used"],
        flip_flops=utilization["TRELLIS_FF"]["used"],
        multipliers=utilization["MULT18X18D"]["used"],
        block_rams=utilization["DP16KD"]["used"],
        mhz=round(statistics.median(rates), 1),
        mhz_by_seed=tuple(rates),
        xilinx=_xilinx_resources(netlists["Xilinx"]),
        tools=tools,
        verified=verified,
        verification=verification,
    )


def _verify_netlists(
    netlists: dict[str, Any], path: Path, manifest: dict[str, Any]
) -> tuple[bool, str]:
    """Simulate each family's netlist. Return whether all could be, and the outcome in words.

    Raises:
        WrongNetlistError: If one fails the vectors, even if another could not be simulated.
    """
    try:
        vectors = _netlist_check.stored_vectors(path, manifest)
        simulator = _simulators.choose_for_netlist()
    except (_simulators.MissingToolError, _netlist_check.UncheckedError) as error:
        return False, str(error)

    obstacles = []
    for family, netlist in netlists.items():
        try:
            _netlist_check.check(family, netlist, manifest, vectors, simulator)
        except _netlist_check.UncheckedError as error:
            obstacles.append(str(error))
    if obstacles:
        return False, "; ".join(obstacles)
    return True, f"both netlists match the bit-true model on all {len(vectors) - 1} clocks"


def _place_and_route(seed: int, work: Path) -> Any:
    """Place and route ecp5.json with this `seed`, and return nextpnr's report."""
    options = ["-q", *_NEXTPNR_OPTIONS, "--seed", str(seed)]
    files = ["--json", "ecp5.json", "--report", "placed.json"]
    try:
        _yosys.run_tool("nextpnr", options + files, work)
    except ValueError as error:
        if not re.search("no BELs remaining|Unable to (place|find)", str(error)):
            raise
        raise ValueError(
            f"{error} The core does not fit the {PART}: lower {argument('channels')}, "
            f"{argument('periods')} or {argument('out_frac_bits')}."
        ) from None
    return json.loads((work / "placed.json").read_text())


def _clock_rate(report: Any) -> float:
    """The highest clock rate in MHz that a report of nextpnr allows."""
    achieved: list[float] = [clock["achieved"] for clock in report["fmax"].values()]
    return round(min(achieved), 1)


def _xilinx_resources(netlist: Any) -> dict[str, int]:
    """How much of each resource of the 7 series the cells of this netlist take in all."""
    cells = Counter(cell.kind for cell in _netlist.cells(netlist))
    totals = dict.fromkeys(_XILINX_CELLS, 0)
    for resource, costs in _XILINX_CELLS.items():
        for prefix, cost in costs.items():
            count = sum(n for cell_type, n in cells.items() if cell_type.startswith(prefix))
            totals[resource] += cost * count
    return totals
