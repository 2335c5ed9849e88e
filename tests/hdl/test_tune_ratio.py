"""Which ratio `tune` writes its tables for, how it says so, and what it warns of."""

import json
import warnings

import numpy as np
import pytest

import recipes
from ddc_core import Sampling
from ddc_hdl import Core, convert, tune
from ddc_hdl.flow import _tune
from ddc_tools.hdl_cli import main
from hdl.support import design, replay

pytestmark = pytest.mark.filterwarnings("error::UserWarning")


def tone(sampling, envelope, k):
    carrier = np.exp(2j * np.pi * k * sampling.m / sampling.n)
    return np.rint(np.multiply.outer(carrier, envelope).real)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("cores")
    convert(Core(design(7, 33), tunable=True, channels=2), folder, name="two")
    convert(Core(design(1, 4, "notch"), tunable=True, adc_bits=8), folder, name="notch")
    return folder


def run_tune(folder, flags, capsys):
    assert main(["tune", str(folder), "--name", *flags.split()]) == 0
    return capsys.readouterr()


def test_one_channel_is_tuned_at_the_ratio_that_the_verilog_runs_at(folder, tmp_path, capsys):
    clock = np.arange(1000)
    inputs = {name: np.zeros(1000, int) for name in ("coef_write", "coef_address", "coef_data")}
    commits = []
    for start, flags in [(1, "--ratio 4/17"), (500, "--ratio 4/17 --channel 1 --gain 0.9")]:
        printed = run_tune(folder, f"two {flags} --json", capsys)
        assert not printed.err
        writes = np.array(json.loads(printed.out)["writes"])
        for name, column in zip(inputs, (1, *writes.T), strict=True):
            inputs[name][start : start + len(writes)] = column
        commits.append(start + len(writes))

    core = Core.from_manifest(folder / "two.json")
    # The reset at clock 400 keeps the new ratio, and makes the next sample k = 0.
    adc = tone(Sampling(4, 17), [10000j, 10000], clock - 401)
    resets = np.isin(clock, [0, 400])
    trace = core.simulate(adc, rst=resets, coef_commit=np.isin(clock, commits), **inputs)
    replay(core, trace, tmp_path)  # The Verilog gives this trace, bit for bit.
    envelope = (trace.i + 1j * trace.q) / 2**core.out_frac_bits
    assert abs(envelope[410:500] - [10000j, 10000]).max() < 2
    assert abs(envelope[800:] - [10000j, 9000]).max() < 2


def test_naming_the_only_channel_changes_the_ratio():
    core = Core(design(7, 33), tunable=True)
    model = core.model()
    model.commit(tune(core, channel=0, gain=0.9, ratio=(4, 17)))
    while model.pending:
        model.process([0])
    envelope = model.process(tone(Sampling(4, 17), 10000, np.arange(200))).envelope
    assert abs(envelope[1:] - 9000).max() < 2


@pytest.mark.parametrize(
    ("flags", "ratio", "warning"),
    [
        ("two", "7/33", "the commit returns it to this one. Give --ratio"),
        ("two --channel 1", "7/33", "channel 1 will read wrongly. Give --ratio"),
        ("two --ratio 7/33", "7/33", None),
        ("two --channel 1 --ratio 8/34", "4/17", None),
        ("notch", "1/4", None),
        ("notch --channel 0 --ratio 1/4", "1/4", None),
    ],
)
def test_each_report_names_its_ratio_and_warns_if_that_was_a_guess(
    folder, flags, ratio, warning, capsys
):
    as_json = run_tune(folder, f"{flags} --json", capsys)
    assert json.loads(as_json.out)["ratio"] == ratio
    as_text = run_tune(folder, flags, capsys)
    assert f"writes for the ratio {ratio}," in as_text.err
    for printed in (as_json, as_text):
        assert printed.err.count("warning") == (warning is not None)
        assert warning is None or warning in printed.err


@pytest.mark.parametrize("method", ["two-sample", "moving-average"])
@pytest.mark.parametrize("channel", [None, 0])
def test_a_core_of_one_channel_is_warned_of_a_return_to_its_designs_ratio(method, channel):
    core = Core(design(2, 5, method), tunable=True)
    with pytest.warns(UserWarning, match="2/5: .* returns it .* `ratio`") as caught:
        writes = tune(core, channel=channel)
    assert [warning.filename for warning in caught] == [__file__]
    assert writes == tune(core, ratio=(2, 5))


# With one search for each, these tables miss the limit on the mean by a factor of 1.3 to 1.9.
@pytest.mark.parametrize(
    ("m", "n", "decimate", "gain", "phase"),
    [(4, 23, 1, 0.97, -135), (4, 23, 23, 0.9, -45), (7, 33, 1, 1.15, -45), (5, 19, 1, 0.42, 45)],
)
def test_a_table_that_rounds_badly_is_rounded_again_to_the_stated_accuracy(
    m, n, decimate, gain, phase
):
    core = Core(design(m, n, "moving-average", decimate=decimate), tunable=True)
    model = core.model()
    model.commit(tune(core, gain=gain, phase_deg=phase, ratio=(m, n)))
    model.process([0] * 2 * n)

    def errors(x):
        wanted = gain * np.exp(1j * np.radians(phase)) * recipes.downconvert(core.realised, x)
        model.reset()
        error = model.process(x).envelope - wanted
        return np.array([error.real, error.imag])

    carriers = 32767 * np.exp(2j * np.pi * np.arange(24) / 24)
    for x in [*tone(core.design.sampling, carriers, np.arange(2 * n)).T, np.full(2 * n, -32768)]:
        assert abs(errors(x)[:, -1]).max() <= 0.02  # A steady input gives a steady output.
    assert abs(errors(np.random.default_rng(0).choice([-32768, 32767], 200 * n))).max() <= 1


def test_a_coarse_table_at_the_designs_own_ratio_gets_advice_that_helps(monkeypatch):
    monkeypatch.setattr(_tune, "_DITHER_STEPS", 0)  # No further search finds a better table.
    core = Core(design(4, 23, "moving-average"), tunable=True)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        tune(core, gain=0.97, phase_deg=-135, ratio=(4, 23))
    (message,) = [str(warning.message) for warning in caught]
    assert "slightly different gain or phase" in message and "convert" not in message
    tune(core, gain=0.97, phase_deg=-135.001, ratio=(4, 23))
