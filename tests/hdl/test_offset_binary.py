"""`--offset-binary`: the same core, for an ADC whose zero is half of its range."""

import json

import numpy as np
import pytest

from ddc_hdl import Core, prove, verify
from ddc_tools.hdl_cli import main
from hdl.support import design, simulator


@pytest.mark.parametrize(("bits", "channels"), [(8, 1), (14, 3), (18, 1)])
def test_the_outputs_are_those_of_the_signed_samples(bits, channels):
    half = 2 ** (bits - 1)
    x = np.random.default_rng(0).choice([-half, -1, 0, 1, half - 1, 77], (60, channels)).squeeze()
    options = {"adc_bits": bits, "channels": channels}
    signed = Core(design(7, 33, dc="fir"), **options)
    core = Core(signed.design, offset_binary=True, **options)
    wanted = signed.model().process(x)
    assert np.array_equal(core.model().process(x + half).envelope, wanted.envelope)
    trace = core.simulate(x + half)
    assert core.latency_clocks == signed.latency_clocks
    assert np.array_equal(trace.i[trace.iq_valid], wanted.i[: trace.iq_valid.sum()])


@pytest.mark.parametrize("channels", ["1", "2"])
def test_the_converted_core_verifies_proves_and_comes_back_from_its_manifest(channels, tmp_path):
    flags = ["--ratio", "1/6", "--adc-bits", "12", "--offset-binary", "--channels", channels]
    assert main(["convert", *flags, "-o", str(tmp_path)]) == 0
    manifest = json.loads((tmp_path / "ddc.json").read_text())
    assert manifest["offset_binary"] is True and manifest["format_version"] == 3
    verilog = (tmp_path / "ddc.v").read_text()
    assert f"input [{12 * int(channels) - 1}:0] adc;" in verilog and "adc = 2048 + A" in verilog
    assert Core.from_manifest(tmp_path).offset_binary
    assert prove(tmp_path).proved
    for tool in (None, "ghdl"):
        verdict = verify(tmp_path, simulator=simulator(tool))
        assert verdict.passed, verdict.message


def test_samples_in_the_other_coding_are_refused_with_the_cure():
    with pytest.raises(ValueError, match=r"sample 1 is -3.* 0 to 65535.*add 32768"):
        Core(design(1, 4), offset_binary=True).model().process(np.array([5, -3], np.int16))
    with pytest.raises(ValueError, match="sample 0 is 65536"):
        Core(design(1, 4), offset_binary=True).model().process([65536])
    with pytest.raises(ValueError, match=r"sample 0 is 40000.*offset_binary=True"):
        Core(design(1, 4)).model().process(np.array([40000], np.uint16))
