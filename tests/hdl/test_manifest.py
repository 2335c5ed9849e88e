"""`Core.from_manifest`: the way back from a core's files, and what it refuses."""

import json
import re
import shutil
from pathlib import Path

import pytest

from ddc_core import ESS, LCLS2
from ddc_hdl import Core, convert
from hdl.support import design

HERE = Path(__file__).parent
FIRST_RELEASE = [*sorted(HERE.glob("released/*.json")), HERE / "version_1" / "sample.json"]
LATER_RELEASES = sorted(HERE.parent.glob("released/*/core_*.zip"))
TUNING_WIDTHS = ("coef_address_bits", "coef_data_bits", "coef_frac_bits")


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    chain = design(7, 33, dc="highpass", lowpass=1e6)
    return convert(Core(chain, tunable=True), tmp_path_factory.mktemp("core"))


@pytest.mark.filterwarnings("ignore:`max_n` has no effect")
@pytest.mark.parametrize(
    ("chain", "options"),
    [
        (LCLS2, {}),
        (ESS, {"out_bits": 17, "pipeline": "short", "sync": True}),
        (design(2, 5, "moving-average", periods=2), {"out_frac_bits": -2, "channels": 2}),
        (design(1, 4, "notch", r=0.9, dc="highpass", p=0.7), {"tunable": True, "max_n": 64}),
        (design(1, 4, "notch", r=0), {"adc_bits": 8, "out_frac_bits": 0, "polar": True}),
    ],
)
def test_the_core_of_a_manifest_converts_to_the_same_bytes(chain, options, tmp_path):
    core = Core(chain, **options)
    again = Core.from_manifest(convert(core, tmp_path / "first"))
    assert repr(again) == repr(core)
    convert(again, tmp_path / "second")
    assert contents(tmp_path / "second") == contents(tmp_path / "first")


def test_it_takes_what_verify_takes(original):
    for path in (original.parent, str(original), *map(original.with_suffix, (".v", ".vhd"))):
        assert Core.from_manifest(path).design == design(7, 33, dc="highpass", lowpass=1e6)


@pytest.mark.parametrize("path", FIRST_RELEASE + LATER_RELEASES, ids=lambda path: path.stem)
def test_the_manifests_of_every_release_open(path, tmp_path):
    if path.suffix == ".zip":
        shutil.unpack_archive(path, tmp_path)
        path = tmp_path / f"{path.stem}.json"
    core, manifest = Core.from_manifest(path), json.loads(path.read_text())
    assert str(core.design.sampling) == manifest["design"]["ratio"]
    for key in ("adc_bits", "out_bits", "out_frac_bits", "latency_clocks", *TUNING_WIDTHS):
        assert getattr(core, key) == manifest.get(key), key


def test_the_widths_of_the_tuning_ports_are_those_of_the_verilog(original):
    core, verilog = Core.from_manifest(original), original.with_suffix(".v").read_text()
    assert f"input [{core.coef_address_bits - 1}:0] coef_address;" in verilog
    assert f"input [{core.coef_data_bits - 1}:0] coef_data;" in verilog
    assert [getattr(Core(LCLS2), key) for key in TUNING_WIDTHS] == [None, None, None]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        # 26/33 has the same widths and delay as 7/33, and the opposite sign of the phase.
        ('"ratio": "7/33"', '"ratio": "26/33"', '"design" is not the one that its "command" makes'),
        ("--ratio 7/33", "--ratio 26/33", '"design" is not the one that its "command" makes'),
        ('"adc_bits": 16', '"adc_bits": 14', 'edited.*"adc_bits" is 14, not 16'),
        ('"latency_clocks": ', '"latency_clocks": 1', 'edited.*"latency_clocks"'),
        ('"lowpass_hz": ', '"lowpass_hz": 2', 'edited.*"lowpass_hz"'),
        ('"tunable": true', '"tunable": false', 'edited.*"tunable" is false, not true'),
        ('"saturates"', '"saturated"', "is damaged"),
        ('"ratio": "7/33"', '"ratio": 7', "is damaged"),
        ('"method": "two-sample"', '"method": ["notch"]', "is damaged"),
        ('"channels": 1', '"channels": true', "is damaged"),
        ('"channels": 1', '"channels": 0', "is damaged"),
        ("--adc-bits 16", "--adc-bits", "is damaged"),
        ("ddc-hdl convert", "make", "is damaged"),
        ('"vectors": {', '"vectors": ', "is damaged"),
        ('"format_version": 2', '"format_version": 99', "update ddc-core"),
    ],
)
def test_a_damaged_or_edited_manifest_gets_one_message(original, old, new, message, tmp_path):
    text, path = original.read_text(), tmp_path / "ddc.json"
    assert old in text
    path.write_text(text.replace(old, new))
    with pytest.raises(ValueError, match=f"^{re.escape(str(path))} .*{message}"):
        Core.from_manifest(path)


def test_the_last_digit_of_a_computed_entry_may_differ(original, tmp_path):
    manifest = json.loads(original.read_text())
    manifest["lowpass_hz"] *= 1 + 1e-12
    manifest["group_delay_samples"] *= 1 + 1e-5
    (tmp_path / "ddc.json").write_text(json.dumps(manifest))
    assert Core.from_manifest(tmp_path).tunable


def test_a_source_that_is_not_one_core_is_refused(original, tmp_path):
    for name in ("a", "b"):
        shutil.copy(original, tmp_path / f"{name}.json")
    with pytest.raises(ValueError, match=r"several cores \(a, b\): give the manifest of one"):
        Core.from_manifest(tmp_path)
    with pytest.raises(ValueError, match="not a dict"):
        Core.from_manifest(json.loads(original.read_text()))
