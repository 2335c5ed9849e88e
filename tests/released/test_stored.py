"""What users stored with a release still opens. Each folder here was written by one release."""

import csv
import json
import re
import shlex
import shutil
import warnings
from pathlib import Path

import numpy as np
import pytest

from ddc_hdl import Core, prove, tune, verify
from ddc_hdl._trace import predict, stimulus
from ddc_hdl.flow._manifest import load
from ddc_hdl.flow._ports import inputs_and_outputs
from ddc_tools.hdl_cli import main
from hdl.support import assert_manifest_kept, simulator
from released import stored

HERE = Path(__file__).parent
pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def each(name, pattern):
    paths = sorted(HERE.glob(f"*/{pattern}"))
    assert paths
    return pytest.mark.parametrize(name, paths, ids=lambda path: f"{path.parent.name} {path.name}")


def unpacked(archive, folder):
    shutil.unpack_archive(archive, folder)
    return folder / f"{archive.stem}.json"


def ports(verilog):
    """Each port's direction, sign, width and name."""
    declarations = re.findall(r"(?m)^\s*((?:in|out)put\b[^;,\n/]*)", verilog.read_text())
    return [" ".join(declaration.split()) for declaration in declarations]


def stored_vectors(manifest):
    """The inputs and the outputs in a stored core's vectors, each by the port's name."""
    heading, *lines = manifest.with_name(f"{manifest.stem}_vectors.txt").read_text().splitlines()
    columns = zip(*(line.split() for line in lines), strict=True)
    by_name = dict(zip(heading.partition(": ")[2].split(), columns, strict=True))
    return [
        {port.name: port.unpacked([int(word, 16) for word in by_name[port.name]]) for port in side}
        for side in inputs_and_outputs(load(manifest))
    ]


def held_up_by_a_sync(outputs, latency, clocks):
    """The clocks of the one corrected fault: a restart made a pending commit wait for a table."""
    held = np.zeros(clocks, dtype=bool)
    if "sync_error" in outputs and "coef_pending" in outputs:
        for restart in np.flatnonzero(outputs["sync_error"] & outputs["coef_pending"]):
            swap = restart + outputs["coef_pending"][restart:].argmin()
            held[restart : swap + latency + 2] = True  # The ports hold an output through a gap.
    return held


@each("archive", "core_*.zip")
def test_a_stored_core_verifies_proves_and_can_be_tuned(archive, tmp_path):
    manifest = unpacked(archive, tmp_path)
    assert prove(manifest).proved
    if json.loads(manifest.read_text())["tunable"]:
        assert tune(manifest, gain=0.9) != tune(manifest)
    for tool in (None, "ghdl"):
        with warnings.catch_warnings(action="error", category=UserWarning):
            verdict = verify(manifest, simulator=simulator(tool))
        assert verdict.passed, verdict.message


@each("archive", "core_*.zip")
def test_todays_core_has_the_stored_ports_and_passes_the_stored_vectors(archive, tmp_path):
    old = unpacked(archive, tmp_path / "then")
    new = tmp_path / "now" / old.name
    then = json.loads(old.read_text())
    assert main([*shlex.split(then["command"])[1:], "-o", str(new.parent)]) == 0
    now = json.loads(new.read_text())
    assert_manifest_kept(now, then)
    assert ports(new.with_suffix(".v")) == ports(old.with_suffix(".v")) != []
    for wrapper in old.parent.glob("*_axi.v"):
        assert set(ports(new.with_name(wrapper.name))) >= set(ports(wrapper)) != set()

    inputs, outputs = stored_vectors(old)
    verdict = verify(new, simulator=simulator(), inputs=inputs)  # The Verilog is as the model.
    assert verdict.passed, verdict.message
    chain = Core.from_manifest(new)._chain
    trace = predict(chain, stimulus(chain, **inputs))
    kept = ~held_up_by_a_sync(outputs, then["latency_clocks"], len(trace.rst))
    assert kept.mean() > 0.98
    for port, values in outputs.items():
        assert np.array_equal(getattr(trace, port)[kept], values[kept]), port


@each("table", "bits.csv")
def test_every_stored_design_gives_the_same_bits_at_the_same_latency(table):
    with table.open() as file:
        _, *rows = csv.reader(file)
    assert {flags: stored.bits_of(flags) for flags, *_ in rows} == {row[0]: row[1:] for row in rows}


def read_table(path):
    return (
        np.load(path) if path.suffix == ".npy" else np.genfromtxt(path, delimiter=",", names=True)
    )


@each("path", "noise*")
def test_a_noise_table_is_still_written_as_the_stored_one(path, tmp_path):
    stored.write_noise_table(path.name, tmp_path)
    old, new = read_table(path), read_table(tmp_path / path.name)
    assert new.dtype.descr[: len(old.dtype)] == old.dtype.descr
    for name in old.dtype.names:
        within = {"atol": 0.01} if "_db" in name else {"rtol": 1e-4}
        np.testing.assert_allclose(new[name], old[name], err_msg=name, **within)
    # The capture has 2 mrad of phase modulation at 400 kHz: each sideband is at -60 dBc.
    spur = new[np.nanargmax(new["phase_spur_dbc"])]
    assert spur["phase_spur_dbc"] == pytest.approx(-60, abs=0.1)
    assert spur["offset_hz"] == pytest.approx(400e3, abs=spur["resolution_hz"])
