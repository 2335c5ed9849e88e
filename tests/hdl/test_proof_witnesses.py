"""The prover, held against two witnesses that share no code with it: Yosys's `sat`, and Icarus."""

import random
from typing import NamedTuple

import pytest

from ddc_hdl import prove
from ddc_hdl.flow import _yosys
from ddc_hdl.flow.proof import _witness
from hdl.proof_support import need_slang, verilog_of, write
from hdl.support import need
from hdl.witness_cores import WITNESSED
from hdl.witness_edits import KINDS, MOSTLY_HARMLESS, Edit, drawn_edits
from hdl.witness_faults import TIMING_FAULTS, VALUE_FAULTS
from hdl.witness_sat import verdicts_of_yosys
from hdl.witness_simulation import refuted

pytestmark = pytest.mark.release

CLAIMS = {"latency", "reset", "no_wrap"}
VISIBLE_FAULTS = {
    name: fault for name, fault in (TIMING_FAULTS | VALUE_FAULTS).items() if not fault.is_hidden
}


def our_verdicts(folder):
    need_slang()
    return {name: finding.verdict for name, finding in prove(folder).properties.items()}


class Trial(NamedTuple):
    """An edit to a core: the properties that were proved, and the evidence against any."""

    core: str
    edit: Edit
    proved: set[str]
    false: dict[str, str]


def tried_edits(name, folder):
    """A `Trial` of each of the seeded edits to the core `name`."""
    core = WITNESSED[name]
    for edit in drawn_edits(verilog_of(core), random.Random(name)):
        write(core, folder, lambda _, text=edit.text: text)
        ours = our_verdicts(folder)
        proved = {claim for claim, verdict in ours.items() if verdict == "proved"}
        yield Trial(name, edit, proved, refuted(edit.text, edit.meaning, core, folder))


@pytest.mark.parametrize("name", WITNESSED)
def test_yosys_proves_latency_and_reset_too(name, tmp_path):
    need(_yosys.tool_versions)
    write(WITNESSED[name], tmp_path)
    assert verdicts_of_yosys(tmp_path) == {"latency": "proved", "reset": "proved"}
    assert set(our_verdicts(tmp_path).values()) == {"proved"}


@pytest.mark.parametrize("name", TIMING_FAULTS)
def test_yosys_agrees_on_a_planted_fault(name, tmp_path):
    need(_yosys.tool_versions)
    fault = TIMING_FAULTS[name]
    write(WITNESSED[fault.core], tmp_path, fault.edit)
    expected = {"latency": "proved", "reset": "proved"} | dict.fromkeys(fault.breaks, "failed")
    assert verdicts_of_yosys(tmp_path) == expected

    ours = our_verdicts(tmp_path)
    if fault.is_hidden:
        # Where tools read the text differently, no verdict is right for them all.
        assert set(ours.values()) == {"unknown"}
    else:
        # A register with no reset may leave the latency unknown, once the reset has failed.
        assert {claim for claim in expected if ours[claim] != "proved"} == fault.breaks
        assert "failed" in {ours[claim] for claim in fault.breaks}


@pytest.mark.parametrize("name", WITNESSED)
def test_the_simulation_passes_an_unedited_core(name, tmp_path):
    text = verilog_of(WITNESSED[name])
    assert refuted(text, text, WITNESSED[name], tmp_path) == {}


@pytest.mark.parametrize("name", VISIBLE_FAULTS)
def test_the_simulation_shows_a_planted_fault_and_it_is_not_proved(name, tmp_path):
    fault = VISIBLE_FAULTS[name]
    core = WITNESSED[fault.core]
    write(core, tmp_path, fault.edit)
    text = (tmp_path / "ddc.v").read_text()
    meaning = verilog_of(core) if fault.picks_bits else text
    false = refuted(text, meaning, core, tmp_path)
    assert fault.breaks <= false.keys()

    ours = our_verdicts(tmp_path)
    assert {claim: false[claim] for claim in false if ours[claim] == "proved"} == {}


def test_no_automatic_edit_is_proved_that_the_simulation_refutes(tmp_path, monkeypatch):
    # The prover's long stimuli take most of its time, and only turn "unknown" into "failed".
    monkeypatch.setattr(_witness, "_HALF_LENGTHS", (256,))
    trials = [trial for name in WITNESSED for trial in tried_edits(name, tmp_path)]
    wrongly_proved = [
        f"{trial.core}, {claim} after {trial.edit.change}: {trial.false[claim]}"
        for trial in trials
        for claim in sorted(trial.proved & trial.false.keys())
    ]
    assert not wrongly_proved, "\n".join(wrongly_proved)

    # Neither a prover that proves nothing nor a simulation that sees nothing may pass.
    harmful = [trial for trial in trials if trial.false]
    wholly_proved = [trial for trial in trials if trial.proved == CLAIMS]
    print(f"Of {len(trials)} edits, {len(harmful)} are harmful and {len(wholly_proved)} proved.")
    assert len(trials) >= 300
    assert len(harmful) >= len(trials) / 3
    assert len(wholly_proved) >= len(trials) / 8
    assert {trial.core for trial in harmful} == WITNESSED.keys()
    assert {trial.edit.kind for trial in trials} == set(KINDS)
    assert {trial.edit.kind for trial in harmful} >= set(KINDS) - MOSTLY_HARMLESS
    for claim in CLAIMS:
        assert sum(claim in trial.false for trial in trials) >= 5, claim
