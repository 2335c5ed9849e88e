"""Least-squares cores, and cores that take several samples a clock."""

import json
import math
import re
from dataclasses import replace

import numpy as np
import pytest

from ddc_core import ESS, LCLS2, Design, Filter, Sampling
from ddc_core.internal.methods import METHODS
from ddc_hdl import Core, convert, prove, tune, verify
from ddc_hdl._options import Options
from ddc_hdl._trace import predict, stimulus
from ddc_hdl.stages._blocks import Blocks
from ddc_hdl.stages._choice import FILTERS, nearest_in_blocks, stage_for
from ddc_hdl.stages._sliding import Sliding
from ddc_tools.hdl_cli import main
from hdl.support import AVERAGE, FIT, FITTED, design, simulator, swept

pytestmark = pytest.mark.filterwarnings("ignore::ddc_core.NoisePenaltyWarning")


def fitted(x, m, n, window, reject=()):
    """The envelope at each sample, from a plain fit of cosines and sines to the last `window`."""
    k = np.arange(1 - window, 1)
    columns = [np.cos(2 * np.pi * m / n * k), -np.sin(2 * np.pi * m / n * k)]
    for harmonic in reject:
        columns += [wave(2 * np.pi * harmonic * m / n * k) for wave in (np.cos, np.sin)]
    i_row, q_row, *_ = np.linalg.pinv(np.transpose(columns), rcond=1e-10)
    windows = np.lib.stride_tricks.sliding_window_view(np.pad(x, (window - 1, 0)), window)
    return windows @ (i_row + 1j * q_row) * np.exp(-2j * np.pi * (m * np.arange(len(x)) % n) / n)


def full_scale_inputs(m, n, count):
    rng = np.random.default_rng(0)
    carrier = np.rint(32767 * np.cos(2 * np.pi * (m * np.arange(count) % n) / n + 0.3))
    return carrier, np.full(count, -32768), rng.choice([-32768, 32767], count)


def assert_within_the_limits(errors):
    assert np.sqrt(np.mean(abs(errors) ** 2)) <= 0.3
    for part in (errors.real, errors.imag):
        assert abs(part).max() <= 1 and abs(part.mean()) <= 0.02


@pytest.mark.parametrize(
    ("m", "n", "window", "reject", "decimate", "lanes"),
    [
        (7, 33, 4, (), 4, 4),
        (7, 33, 8, (0, 2, 3), 8, 8),
        (7, 33, 4, (0,), 1, 1),
        (7, 33, 16, (0, 2), 3, 1),
        (1, 50, 12, (), 1, 1),
        (2, 17, 5, (0,), 34, 2),
        (1, 6, 3, (), 8, 8),
        (4, 23, 200, (0,), 230, 1),
    ],
)
def test_the_error_limits_hold_against_a_plain_fit(m, n, window, reject, decimate, lanes):
    core = Core(design(m, n, FIT, window=window, reject=reject, decimate=decimate), lanes=lanes)
    for x in full_scale_inputs(m, n, max(8000, 600 * decimate)):
        out = core.model().process(x)
        wanted = fitted(x, m, n, window, reject)[decimate - 1 :: decimate]
        assert_within_the_limits(out.envelope - wanted)
        assert not out.overflow.any()


@pytest.mark.parametrize("name", FITTED)
def test_rounding_adds_under_1_db_to_an_ideal_adcs_noise(name):
    core = swept(name)
    chain = core.realised
    top, k = 2 ** (core.adc_bits - 1), np.arange(1000 * chain.decimate + 10_000)
    noise = np.random.default_rng(1).normal(0, 3, len(k))
    x = np.rint((top - 20) * np.cos(chain.sampling.delta * k + 0.8) + noise)
    codes = x + top * core.offset_binary
    y = core.model().process(np.tile(codes, (core.channels, 1)).T.squeeze()).envelope
    errors = y.reshape(-1, core.channels)[:, -1] - chain.downconvert(x)
    assert np.mean(abs(errors) ** 2) < (10**0.1 - 1) * 4 * chain.noise_gain() / 12


@pytest.mark.parametrize(
    ("chain", "options", "clocks", "multipliers"),
    [
        (design(7, 33, FIT, window=4, decimate=4), {"lanes": 4}, 2, 8),
        (design(7, 33, FIT, window=8, reject=(0, 2, 3), decimate=8), {"lanes": 8}, 3, 16),
        (design(7, 33, FIT, window=4, reject=(0,)), {}, 2, 8),
        (design(7, 33, FIT, window=16), {"pipeline": "short"}, 1, 32),
        (design(7, 33, FIT, window=50, decimate=66), {}, 2, 2),
        (design(7, 33, FIT, window=12, decimate=12), {"lanes": 4}, 3, 8),
        (design(7, 33, decimate=8), {"lanes": 8}, 2, 4),
        (ESS, {"lanes": 2}, 2, 4),
    ],
    ids=str,
)
def test_latency_on_the_ports_and_multipliers(chain, options, clocks, multipliers, tmp_path):
    core = Core(chain, **options)
    beats = chain.decimate // core.lanes
    valid = np.zeros(4 * beats + 8, dtype=bool)
    valid[: 4 * beats : 2] = True
    adc = np.full((len(valid), core.lanes), 1000).squeeze()
    trace = core.simulate(adc, adc_valid=valid)
    last_samples = np.flatnonzero(valid)[[beats - 1, 2 * beats - 1]]
    assert (np.flatnonzero(trace.iq_valid) - last_samples + 1).tolist() == [clocks, clocks]
    assert core.latency_clocks == clocks
    convert(core, tmp_path)
    assert len(re.findall(r"= \(\w+ \* \w+\);", (tmp_path / "ddc.v").read_text())) == multipliers


def test_the_port_holds_the_earliest_sample_lowest_and_channel_0_below_channel_1(tmp_path):
    core = Core(design(1, 4, AVERAGE, decimate=4), lanes=4, channels=2, adc_bits=8)
    x = [[3, -4, -3, 4, 0, 100, 0, -100]] * 3  # 3 + 4i, and -100i.
    trace = core.simulate(x)
    assert (trace.i[-1] + 1j * trace.q[-1]).tolist() == [64 * (3 + 4j), 64 * -100j]
    convert(core, tmp_path)
    assert json.loads((tmp_path / "ddc.json").read_text())["lanes"] == 4
    assert "input [63:0] adc;" in (tmp_path / "ddc.v").read_text()
    by_channel_and_lane = np.reshape(x, (3, 2, 4))
    assert np.array_equal(core.simulate(by_channel_and_lane).q, trace.q)


def test_the_model_takes_chunks_that_split_a_clock_and_numbers_its_syncs_by_sample():
    core = Core(design(7, 33, FIT, window=6, decimate=8), lanes=4, channels=2, sync=True)
    x = np.random.default_rng(2).integers(-32768, 32768, (400, 2))
    sync = np.arange(400) == 99
    whole = core.model().process(x, sync=sync)
    assert whole.sync_errors == [99]
    assert np.array_equal(whole.i[100 // 8 :], core.model().process(x[100:]).i)
    model, cuts = core.model(), [1, 2, 2, 9, 97, 102]
    parts = [
        model.process(chunk, sync=pulses)
        for chunk, pulses in zip(np.split(x, cuts), np.split(sync, cuts), strict=True)
    ]
    assert np.array_equal(np.concatenate([part.envelope for part in parts]), whole.envelope)
    assert parts[-2].sync_errors == [2]
    with pytest.raises(ValueError, match="only with the last of them"):
        model.process(x[:4], sync=[False, True, False, False])
    model.process(x[:3])
    model.reset()  # It drops the three samples that wait.
    assert np.array_equal(model.process(x[:96]).i, whole.i[:12])


def test_a_sync_is_in_step_after_whole_periods_and_groups_of_samples():
    core = Core(design(1, 6, decimate=4), lanes=4, sync=True)  # They are 12 samples, or 3 clocks.
    for clock in range(6):
        trace = core.simulate(np.zeros((8, 4), int), sync=np.arange(8) == clock)
        assert trace.sync_error.any() == (clock not in (2, 5))


@pytest.mark.parametrize(
    ("window", "decimate", "lanes", "mixed"), [(4, 1, 1, 3), (2, 1, 1, 0), (5, 6, 2, 0)]
)
def test_a_new_gain_and_phase_disturb_so_many_outputs(window, decimate, lanes, mixed):
    core = Core(design(7, 33, FIT, window=window, decimate=decimate), lanes=lanes, tunable=True)
    x = np.rint(20000 * np.cos(2 * np.pi * 7 / 33 * np.arange(1200)))
    model = core.model()
    model.process(x[:60])
    model.commit(tune(core, gain=1.5, phase_deg=90))
    y = model.process(x[60:]).envelope
    old, new = abs(y - 20000) < 3, abs(y - 30000j) < 3
    assert old[0] and new[-1] and len(y) - old.sum() - new.sum() == mixed
    with pytest.raises(ValueError, match="another ratio has other weights"):
        tune(core, ratio=(4, 11))


@pytest.mark.parametrize(
    ("flags", "reason", "nearest"),
    [
        ("--lanes 4", "multiple of 4 and holds the window of 2", "--decimate 4"),
        ("--lanes 4 --decimate 33 --method moving-average", "multiple of 4", "--decimate 36"),
        ("--lanes 2 --decimate 2 --dc highpass", "no feedback", "--dc fir, --decimate 4"),
        ("--lanes 2 --decimate 8 --method notch", "no feedback", "--method least-squares"),
        ("--lanes 8 --decimate 8 --lowpass 1MHz", "behind the decimator", "--order decimate-first"),
        ("--method least-squares --window 17", "limit is 16", "--decimate 17"),
        ("--method least-squares --window 400 --decimate 400", "33 rows of 400", "--decimate 402"),
        ("--lanes 2 --decimate 64 --tunable", "within 1024 clocks, not 1056", "--decimate 62"),
    ],
)
def test_a_refusal_gives_the_reason_and_flags_that_work(flags, reason, nearest, tmp_path, capsys):
    command = ["convert", "--ratio", "7/33", "--fs", "1GHz", *flags.split(), "-o", str(tmp_path)]
    assert main(command) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert reason in line and line.endswith(f"can be built has {nearest}")
    assert not list(tmp_path.iterdir())
    if "400" not in flags:  # Its table takes long to write.
        assert main([*command, *nearest.replace(",", "").split()]) == 0


def test_the_nearest_design_can_always_be_built():
    rng = np.random.default_rng(3)
    chains = [LCLS2, ESS, design(255, 1021, AVERAGE, periods=20), design(1, 1023, "notch")]
    chains += [design(7, 33, FIT, window=20_000, reject=(0, 2), lowpass=40e6, dc="highpass")]
    for chain in chains:
        for lanes in (2, 4, 8):
            for tunable in (False, True):
                asked = replace(chain, decimate=int(rng.choice([1, 7, 100, 2**20])))
                options = Options(lanes=lanes, tunable=tunable)
                nearest = nearest_in_blocks(asked, options)
                assert stage_for(nearest, options).name == "block"
                assert nearest.sampling == asked.sampling


@pytest.mark.parametrize("lanes", [0, 3, 16, 2.0, True])
def test_other_numbers_of_lanes_are_refused(lanes):
    with pytest.raises(ValueError, match="`lanes` must be 1, 2, 4 or 8"):
        Core(design(1, 4, decimate=48), lanes=lanes)


@pytest.mark.parametrize("name", FITTED)
def test_the_core_is_proved_and_comes_back_from_its_manifest(name, tmp_path):
    core = swept(name)
    convert(core, tmp_path)
    proof = prove(tmp_path)
    assert proof.proved, proof
    assert repr(Core.from_manifest(tmp_path)) == repr(core)


def test_a_narrowed_sum_of_lanes_is_not_proved(tmp_path):
    convert(Core(design(7, 33, FIT, window=4, decimate=4), lanes=4), tmp_path)
    verilog = (tmp_path / "ddc.v").read_text()
    top = re.search(r"\[(\d+):0\] block_i_y;", verilog)
    (tmp_path / "ddc.v").write_text(verilog.replace(top[0], f"[{int(top[1]) - 1}:0] block_i_y;"))
    assert prove(tmp_path).properties["no_wrap"].verdict == "failed"


@pytest.mark.parametrize("method", [AVERAGE, FIT])
def test_the_psi_reference_through_the_verilog_of_two_lanes(method, shared_captures, tmp_path):
    x = np.load(shared_captures / "psi_reference.npy")
    if method == FIT:  # The whole record goes through one of the two.
        x = x[:12_000]
    window = {"window": 5, "reject": (0, 2)} if method == FIT else {}
    chain = Design(Sampling(1, 6, 249.9e6), method, decimate=6, **window)
    core = Core(chain, lanes=2)
    beats = np.pad(x[:, 0].reshape(-1, 2), ((1, 4), (0, 0)))
    clock = np.arange(len(beats))
    inputs = {"adc": beats, "rst": clock == 0, "adc_valid": clock <= len(x) // 2}
    convert(core, tmp_path)
    verdict = verify(tmp_path, simulator=simulator(), inputs=inputs)
    assert verdict.passed, verdict.message

    trace = predict(core._chain, stimulus(core._chain, **inputs))  # Which the Verilog has matched.
    y = (trace.i + 1j * trace.q)[trace.iq_valid] / 2**core.out_frac_bits
    assert len(y) == math.floor(len(x) / 6)
    assert_within_the_limits(y - chain.stream().process(x[:, 0]))


@pytest.fixture
def gap(monkeypatch):
    """The filter of "Adding a filter" in book/contributing.md, registered as it says there."""

    def gap_filter(design):
        return Filter([1, 0, -complex(design.sampling.carrier(-4))]).normalized()

    monkeypatch.setitem(METHODS, "gap", gap_filter)
    monkeypatch.setitem(FILTERS, "gap", Sliding)


@pytest.mark.parametrize(
    ("decimate", "lanes", "stage"), [(1, 1, Sliding), (4, 1, Blocks), (4, 2, Blocks)]
)
def test_a_new_filter_with_no_feedback_needs_no_stage(gap, decimate, lanes, stage, tmp_path):
    core = Core(design(2, 17, "gap", decimate=decimate), lanes=lanes)
    assert type(core._chain.filter) is stage
    tone = np.rint(20_000 * np.cos(2 * np.pi * 2 / 17 * np.arange(80) + 0.3))
    envelope = core.model().process(tone).envelope[2:]
    assert abs(envelope - 20_000 * np.exp(0.3j)).max() < 2

    convert(core, tmp_path)
    assert verify(tmp_path, simulator=simulator()).passed


@pytest.mark.parametrize("lanes", [1, 2])
def test_an_empty_list_is_a_stimulus_of_no_clocks(lanes):
    core = Core(design(1, 4, decimate=2), lanes=lanes)
    assert len(core.simulate([]).i) == 0


@pytest.mark.parametrize(
    ("chain", "options", "message"),
    [
        (
            design(11, 47, "notch", r=0.9, dc="highpass", p=0.9, decimate=8),
            {},
            "has `method='least-squares'`, `dc='fir'`, no `r`, no `p`$",
        ),
        (
            design(11, 47, FIT, window=12, reject=(0,), dc="highpass", decimate=4),
            {},
            "window of 12 samples.* has no `dc`, `decimate=12`$",
        ),
        (
            design(101, 431, FIT, window=10, decimate=12),
            {"tunable": True},
            "Leave out `tunable`, or.*=1724`$",
        ),
        (
            design(101, 431, FIT, window=10, decimate=12, lowpass=1e6),
            {"tunable": True},
            "no `lowpass`.*half the output's rate.*without `tunable`, `order='decimate-first'`$",
        ),
    ],
    ids=str,
)
def test_the_advice_is_whole_and_agrees_with_the_reason(chain, options, message):
    with pytest.raises(ValueError, match=message):
        Core(chain, lanes=4, **options)
