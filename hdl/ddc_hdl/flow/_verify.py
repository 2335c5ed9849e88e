"""Running a written core against the bit-true model's vectors, in a real simulator."""

import os
import shutil
import tempfile
import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ddc_core.internal import checks
from ddc_core.internal.arguments import argument
from ddc_hdl._core import Core
from ddc_hdl._trace import Trace, predict, stimulus
from ddc_hdl.flow import _manifest, _simulators
from ddc_hdl.flow._benches import bench_files, vhdl_bench
from ddc_hdl.flow._manifest import VHDL_PACKAGE
from ddc_hdl.flow._ports import inputs_and_outputs

# A simulation that takes longer than this start-up and this pace allow is taken to hang.
_START_SECONDS = 60
_CLOCKS_A_SECOND = 200

_LINES_QUOTED = 10  # Of what a tool printed, when it did not reach the end.


@dataclass(frozen=True)
class Verdict:
    """What `verify` found.

    Attributes:
        passed: Whether every output matched on every clock.
        module: The core's name.
        simulator: "icarus", "verilator" or "ghdl".
        clocks: How many clocks the vectors should hold.
        outputs: How many output samples are among them.
        message: The outcome in words, with the first differences if there are any.
    """

    passed: bool
    module: str
    simulator: str
    clocks: int
    outputs: int
    message: str


def verify(
    source: str | os.PathLike[str],
    *,
    simulator: str | None = None,
    inputs: Mapping[str, ArrayLike] | None = None,
) -> Verdict:
    """Simulate a core's files as they are on disk, which it leaves untouched.

    It warns if the manifest does not describe the core that its own command makes, as after an edit
    to `out_frac_bits`. The verdict is on the simulation alone.

    Args:
        source: A manifest that `convert` wrote, or a folder with one core in it.
        simulator: "icarus" or "verilator" for the Verilog, or "ghdl" for the VHDL. By default
            Icarus if it is installed, and otherwise Verilator.
        inputs: Your own stimulus in place of the stored vectors, as a dict with the names that
            `Core.simulate` takes. One clock of reset is put ahead of it.

    Raises:
        MissingToolError: If there is no such simulator.
        ValueError: If `source` has no sound manifest, or `inputs` do not suit the core's ports.
            With `inputs` such an edit is an error too, since the model is made from the manifest.
    """
    if simulator is not None:
        checks.choice("simulator", simulator, _simulators.SIMULATORS)
    if inputs is not None and not hasattr(inputs, "keys"):
        raise ValueError(
            f"{argument('inputs')} must be a dict such as {{'adc': samples}}, not "
            f"{checks.described(inputs)}"
        )
    path = _manifest.find(source)
    manifest = _manifest.load(path)
    simulator = _simulators.choose(simulator)
    own_bench = {}
    if inputs is None:
        _warn_if_edited(path)
    else:
        # This also makes the manifest, in memory, describe these vectors and not the stored ones.
        own_bench = bench_files(manifest, _trace_for(path, inputs))
    passed, message = _check(path.parent, manifest, simulator, own_bench)
    return Verdict(
        passed=passed,
        module=manifest["module"],
        simulator=simulator,
        clocks=manifest["vectors"]["clocks"],
        outputs=manifest["vectors"]["outputs"],
        message=message,
    )


def _warn_if_edited(path: Path) -> None:
    """Warn `verify`'s caller if the entries of the manifest at `path` do not describe one core.

    No simulation can show that: the vectors hold the ports' bits, and not what they stand for.
    """
    try:
        with warnings.catch_warnings(action="ignore"):  # `convert` gave those on the design.
            Core.from_manifest(path)
    except ValueError as error:
        cause = "the manifest does not describe the core that its own command makes"
        warnings.warn(f"{cause}: {error}", stacklevel=3)


def _trace_for(path: Path, inputs: Mapping[str, ArrayLike]) -> Trace:
    """What the core of the manifest at `path` must show for a clock of reset, and then `inputs`."""
    chain = Core.from_manifest(path)._chain
    input_ports, _ = inputs_and_outputs(chain.interface)
    known = [port.name for port in input_ports]
    if "adc" not in inputs or any(name not in known for name in inputs):
        raise ValueError(f"inputs must hold adc, and may hold this core's {', '.join(known)}")

    after_reset = {}
    for name, values in stimulus(chain, **inputs).items():
        during_reset = 1 if name == "rst" else 0
        after_reset[name] = np.insert(values, 0, during_reset, axis=0)
    return predict(chain, after_reset)


def _check(
    folder: Path, manifest: dict[str, Any], simulator: str, own_bench: dict[str, str]
) -> tuple[bool, str]:
    """Simulate a copy of the core in `folder`. Return whether it passed, and the outcome in words.

    `own_bench` has the text of a bench and of vectors, by file name, to use in place of the stored
    ones. It is empty if the stored ones are to be used.
    """
    name = manifest["module"]
    bench = f"{name}_tb"
    vectors = f"{name}_vectors.txt"
    written_here = dict(own_bench)
    digests = {vectors: manifest["vectors"]["sha256"]}
    if simulator == "ghdl":
        sources = [VHDL_PACKAGE, f"{name}.vhd", f"{bench}.vhd"]
        written_here[f"{bench}.vhd"] = vhdl_bench(manifest)  # `convert` stores no VHDL bench.
    else:
        sources = [f"{bench}.v", f"{name}.v"]
        digests[f"{bench}.v"] = manifest["test_bench"]["sha256"]

    stored = [file for file in [*sources, vectors] if file not in written_here]
    for file in stored:
        if not (folder / file).is_file():
            return False, f"{folder / file} is missing: write it with {_manifest.converter()}"

    seconds = _START_SECONDS + manifest["vectors"]["clocks"] / _CLOCKS_A_SECOND
    with tempfile.TemporaryDirectory(prefix="ddc-verify-") as scratch:
        work = Path(scratch)
        for file in stored:
            shutil.copyfile(folder / file, work / file)
        for file, text in written_here.items():
            (work / file).write_text(text)
        try:
            printed = _simulators.simulate(simulator, work, bench, sources, seconds)
        except _simulators.RejectedError as error:
            return bench_outcome(str(error), ended_well=False)

    passed, message = bench_outcome(printed, ended_well=True)
    if passed:
        # A pass is worth nothing unless the vectors and the bench are still what `convert` wrote.
        for file, digest in digests.items():
            if file in stored and _manifest.digest((folder / file).read_bytes()) != digest:
                return False, f"{folder / file} has changed since ddc-hdl convert wrote it"
    return passed, message


def bench_outcome(printed: str, *, ended_well: bool) -> tuple[bool, str]:
    """Read what a simulation printed. Return whether the bench passed, and its own words for that.

    `ended_well` says whether the simulator exited without an error, which a pass needs too.
    """
    lines = printed.splitlines()
    failures = [line.removeprefix("FAIL: ") for line in lines if line.startswith("FAIL: ")]
    if failures:
        differences = [line for line in lines if line.startswith("clock ")]
        return False, "\n".join(failures + differences)
    successes = [line.removeprefix("PASS: ") for line in lines if line.startswith("PASS: ")]
    if successes and ended_well:
        return True, successes[0]
    return False, "\n".join(["the simulation did not reach its end", *lines[:_LINES_QUOTED]])
