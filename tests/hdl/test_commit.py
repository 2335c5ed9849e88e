"""When a commit lands, whatever `sync` and `rst` do meanwhile."""

import numpy as np
import pytest

from ddc_core import ESS
from ddc_hdl import Core, convert, tune, verify
from ddc_hdl._trace import predict, stimulus
from hdl.support import design, differences, simulator

CHAIN = design(7, 33)


def with_commit(core, writes, clocks, at):
    """The ports `coef_…` for these writes from clock 1 on, and a commit in each clock of `at`."""
    ports = {name: np.zeros(clocks, int) for name in ("coef_write", "coef_address", "coef_data")}
    for name, column in zip(ports, (1, *np.array(writes).T), strict=True):
        ports[name][1 : 1 + len(writes)] = column
    return ports | {"coef_commit": np.isin(np.arange(clocks), at)}


def envelope(core, trace):
    return (trace.i + 1j * trace.q) / 2**core.out_frac_bits


@pytest.mark.parametrize("packet", [16, 32])
def test_a_commit_lands_with_the_next_packet(packet, tmp_path):
    core, clock = Core(CHAIN, tunable=True, sync=True), np.arange(10 * 32)
    k = (clock - 1) % packet  # Clock 0 is the reset.
    x = np.rint(10000 * np.cos(2 * np.pi * 7 / 33 * k))
    writes = tune(core, ratio=(7, 33), gain=0.9, phase_deg=90)
    inputs = with_commit(core, writes, len(clock), at=[165])
    inputs |= {"rst": clock == 0, "sync": k == packet - 1}
    trace = core.simulate(x, **inputs)

    last_of_packet = 160 + packet
    assert clock[trace.coef_pending].tolist() == list(range(165, last_of_packet))
    y = envelope(core, trace)[1:]  # Entry n is now the output for the sample of clock n.
    whole = k[:-1] > 0  # A packet's first output lacks its earlier sample.
    wanted = np.where(clock[:-1] > last_of_packet, 9000j, 10000)
    assert abs(y - wanted)[1:][whole[1:]].max() < 2

    convert(core, tmp_path)
    verdict = verify(tmp_path, simulator=simulator(), inputs={"adc": x, **inputs})
    assert verdict.passed, verdict.message


@pytest.mark.parametrize(
    ("chain", "table"),
    [(CHAIN, 33), (design(3, 7, decimate=2), 35), (ESS, 14), (design(8, 11, "notch"), 33)],
    ids=str,
)
def test_no_pattern_of_syncs_holds_a_commit_for_longer_than_the_table_and_two(chain, table):
    core = Core(chain, tunable=True, sync=True)
    longest = 0
    for packet in range(1, 2 * table):
        for start in (0, 1, packet - 1, table - 2):
            model = core.model()
            pulses = np.arange(start + table + 2) % packet == packet - 1
            model.process(np.zeros(start), sync=pulses[:start])
            model.commit([])
            waited = 0
            while model.pending:
                model.process([0], sync=pulses[start + waited : start + waited + 1])
                waited += 1
            longest = max(longest, waited)
    assert longest == table + 2


def test_the_banks_can_be_swapped_back_and_forth_by_restarts_with_no_new_entries():
    core, clock = Core(CHAIN, tunable=True, sync=True), np.arange(240)
    k = (clock - 1) % 10
    writes = tune(core, ratio=(7, 33), gain=2)
    inputs = with_commit(core, writes, len(clock), at=[145, 175, 205])
    address, mask = writes[-1]  # The last write chooses the channels.
    for name, word in zip(inputs, (1, address, mask), strict=False):
        inputs[name][[175, 205]] = word
    inputs |= {"rst": clock == 0, "sync": k == 9}
    x = np.rint(10000 * np.cos(2 * np.pi * 7 / 33 * k))
    trace = core.simulate(x, **inputs)
    second_outputs = envelope(core, trace)[143::10]  # They use entry 0 of both taps' tables.
    assert abs(second_outputs / 10000 - [1, 2, 2, 2, 1, 1, 1, 2, 2, 2]).max() < 1e-3
    assert differences(trace, predict(core._chain, stimulus(core._chain, x, **inputs))) == []


@pytest.mark.parametrize(("disarm", "gain"), [(False, 2), (True, 1)])
def test_a_cancelled_commit_stays_armed_until_the_mask_is_cleared(disarm, gain):
    core = Core(CHAIN, tunable=True)
    writes = tune(core, ratio=(7, 33), gain=2)
    mask_address, _ = writes[-1]
    model = core.model()
    model.commit(writes)
    model.reset()
    model.commit([(mask_address, 0)] if disarm else [])
    y = model.process(np.rint(10000 * np.cos(2 * np.pi * 7 / 33 * np.arange(99)))).envelope
    assert abs(y[-1] - 10000 * gain) < 3
