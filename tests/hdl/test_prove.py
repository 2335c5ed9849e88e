"""`prove`: what is sound is proved, and no planted fault is."""

import json
import re
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import pytest

from ddc_hdl import Core, prove, verify
from ddc_hdl.flow.proof import _prove, _wraps
from ddc_hdl.flow.proof._reader import read_circuit
from ddc_tools.hdl_cli import main
from hdl.proof_support import (
    CORES,
    DECLARATION,
    manifest_of,
    narrowed,
    need_slang,
    replaced,
    simulated,
    verilog_of,
    write,
)
from hdl.support import design, simulator


@pytest.fixture(autouse=True)
def slang():
    need_slang()


def verdicts(proof):
    """The verdict on each property, by name."""
    return {name: finding.verdict for name, finding in proof.properties.items()}


@pytest.mark.parametrize("name", CORES)
def test_a_core_as_written_is_proved(name, tmp_path):
    proof = prove(write(CORES[name], tmp_path))
    assert verdicts(proof) == dict.fromkeys(["latency", "reset", "no_wrap"], "proved")
    assert proof.proved
    message = proof.properties["no_wrap"].message
    assert ("not checked" in message) == (CORES[name].polar or CORES[name].tunable)
    assert ("saturate" in message) == (name in ("clipped", "channels"))


def test_a_core_of_format_version_1_is_proved():
    assert prove(Path(__file__).parent / "version_1").proved


def outputs_differ(core, folder, inputs):
    """Whether a real simulator tells the edited core from the sound one, on these inputs."""
    stimulus = [{"rst": 1}]
    for levels in zip(*inputs.values(), strict=True):
        stimulus.append(dict(zip(inputs, levels, strict=True)))
    stimulus += [{"adc_valid": 1}] * 30  # Enough to bring a difference through the pipeline.

    sound = verilog_of(core)
    edited = (folder / "ddc.v").read_text()
    circuit = read_circuit(sound, "ddc")
    sound_rows = simulated(sound, circuit, stimulus, folder)
    edited_rows = simulated(edited, circuit, stimulus, folder)
    return sound_rows[1:] != edited_rows[1:]  # The first row is from ahead of the reset.


# The core, a pattern for the word's name, and the number of bits that it loses.
NARROWED = [
    ("lcls2", r"highpass\w*_state", 1),
    ("lcls2", r"lowpass_q\w*_state", 2),
    ("iq", r"fir\w*_two_back", 1),
    ("iq", r"two_sample_i_y", 1),
    ("bare", r"two_sample_q_y", 1),
    ("bare", r"\w*_lo_phase", 1),
    ("bare", r"\w*_i_table_entry", 1),
    ("ess", r"average_i_total", 1),
    ("sliding", r"average_q_total", 2),
    ("sliding", r"\w*_memory", 1),
    ("sliding", r"\w*_change", 1),
    ("notch", r"notch_i\w*_state", 2),
    ("notch", r"notch_back_real", 2),
    ("notch", r"decimator\w*_count", 1),
    ("bare", r"\w*rounded_i", 1),
    ("clipped", r"\w*fitted_q", 1),
    ("synced", r"average_q_y", 1),
    ("channels", r"two_sample_ch2_q_y", 1),
    ("tunable", r"two_sample_i_y", 2),
    ("tunable_line", r"average_i_total", 2),
    ("polar", r"polar_project_x_times_full", 2),
]


@pytest.mark.parametrize(("name", "word", "bits"), NARROWED)
def test_a_narrowed_word_fails_with_an_input_that_wraps_it(name, word, bits, tmp_path):
    proof = prove(write(CORES[name], tmp_path, narrowed(word, bits)))
    finding = proof.properties["no_wrap"]
    assert not proof.proved and finding.verdict == "failed", finding.message
    assert re.fullmatch(word, finding.signals[0]) and finding.signals[0] in finding.message
    if finding.inputs and word.endswith(("state", "total")):  # A wrap there does not go away.
        assert outputs_differ(CORES[name], tmp_path, finding.inputs)


@pytest.mark.release
def test_a_wrap_that_takes_too_long_to_reach_is_unknown(tmp_path):
    slow = Core(design(1, 4, lowpass=10))
    write(slow, tmp_path, narrowed(r"lowpass_i\w*_state", 2))
    finding = prove(tmp_path).properties["no_wrap"]
    assert finding.verdict == "unknown" and not finding.inputs
    assert re.match(r"lowpass_i\w*_state .* no input was found", finding.message)
    simulator()
    assert verify(tmp_path).passed


@pytest.mark.release
@pytest.mark.parametrize("name", ["bare", "ess", "notch", "synced_line", "tunable_line", "polar"])
def test_whichever_word_is_narrowed_a_proof_means_the_same_outputs(name, tmp_path, monkeypatch):
    simulator()
    # Only "proved" matters here, so no time is spent on finding an input for a failure.
    monkeypatch.setattr(_wraps, "worst_inputs", lambda subject: [])
    outcomes = set()
    for declaration in DECLARATION.finditer(verilog_of(CORES[name])):
        word = declaration["name"]
        if "_q" in word:  # Q mirrors I.
            continue
        proved = prove(write(CORES[name], tmp_path, narrowed(word))).proved
        assert not proved or verify(tmp_path).passed, word
        outcomes.add(proved)
    assert False in outcomes


# For each fault: the core, a pattern in its Verilog, and what replaces that.
ARITHMETIC = {
    "no leak": ("lcls2", r" - lowpass_i_pole_leak\)", ")"),
    "a leak that overshoots": ("lcls2", r"(highpass\w*_state >>>) 4", r"\1 4) * 40 + (0"),
    "no dump": ("ess", r"if \(average_window_chosen\)", "if (0)"),
    "nothing leaves the sum": ("sliding", r" - \w*_oldest\)", ")"),
    "the wrong cell leaves": ("sliding", r"(\w*_read_at <=) 2;", r"\1 3;"),
    "the wrong limit": ("clipped", r"\(~(\w*q_clip_most)\)", r"\1"),
    "no saturation": ("clipped", r"(\w*fitted_i =) \w*clipped_i", r"\1 0"),
    "a lost flag": ("clipped", r"(\w*clipped_i) \|\| \w*clipped_q", r"\1"),
    "a lost flag in one channel": ("channels", r"(\w*ch1\w*clipped_i) \|\| \w*clipped_q", r"\1"),
}


@pytest.mark.parametrize("fault", ARITHMETIC)
def test_faulty_arithmetic_fails(fault, tmp_path):
    name, pattern, replacement = ARITHMETIC[fault]
    write(CORES[name], tmp_path, replaced(pattern, replacement))
    finding = prove(tmp_path).properties["no_wrap"]
    assert finding.verdict == "failed", finding.message


@pytest.mark.release
def test_a_sum_that_only_a_long_run_of_syncs_would_wrap_is_not_proved(tmp_path):
    edit = replaced(r"(begin: average_i_keep\s+if \()\w+", r"\1rst")
    finding = prove(write(CORES["synced"], tmp_path, edit)).properties["no_wrap"]
    assert finding.verdict != "proved" and finding.signals[0].startswith("average_i_")


def lost_resets(text):
    """For each line of `text` that resets a register: its name, and the text without that line."""
    reset_branch = re.compile(r"if \(\w*(?:rst|clear) == 1\) begin\n(?P<body>(?: +\w+ <= .*;\n)+)")
    assignment = re.compile(r" +(?P<register>\w+) <= .*;\n")
    found = []
    for branch in reset_branch.finditer(text):
        for line in assignment.finditer(text, branch.start("body"), branch.end("body")):
            without_line = text[: line.start()] + text[line.end() :]
            found.append((line["register"], without_line))
    return found


@pytest.mark.parametrize("name", ["lcls2", "sliding", "synced", "tunable"])
def test_every_lost_reset_fails_and_is_named(name, tmp_path, monkeypatch):
    monkeypatch.setattr(_prove, "_PROOFS", {"reset": _prove.prove_reset})
    faults = lost_resets(verilog_of(CORES[name]))
    assert len(faults) > 15
    write(CORES[name], tmp_path)
    for register, edited in faults[::2]:
        (tmp_path / "ddc.v").write_text(edited)
        finding = prove(tmp_path).properties["reset"]
        assert finding.verdict == "failed" and register in finding.signals, register


def test_a_delay_line_that_is_used_before_it_is_filled_fails(tmp_path):
    edit = replaced(r"(\w*_filled <=) 0;", r"\1 1;")
    finding = prove(write(CORES["sliding"], tmp_path, edit)).properties["reset"]
    assert finding.verdict == "failed" and "held before the reset" in finding.message


@pytest.mark.parametrize(
    "edit",
    [replaced(r"reg signed (\S+ \w*_memory)", r"reg \1"), narrowed(r"\w*_fetched")],
    ids=["unsigned cells", "a narrow reader"],
)
def test_a_cast_between_a_delay_line_and_its_reader_leaves_the_reset_proved(
    edit, tmp_path, monkeypatch
):
    monkeypatch.setattr(_prove, "_PROOFS", {"reset": _prove.prove_reset})
    assert verdicts(prove(write(CORES["sliding"], tmp_path, edit))) == {"reset": "proved"}


def late(text):
    """An edit that puts one more register ahead of `iq_valid`."""
    text = text.replace("reg iq_valid;", "reg iq_valid, late;")
    text = text.replace("iq_valid <= 0;", "iq_valid <= 0; late <= 0;")
    return re.sub(r"iq_valid <= ([a-z]\w*);", r"late <= \1; iq_valid <= late;", text)


# For each fault: the core, and the edit.
STROBES = {
    "late": ("lcls2", late),
    "late and decimated": ("synced", late),
    "early": ("lcls2", replaced(r"iq_valid <= [a-z]\w*;", "iq_valid <= adc_valid;")),
    "deaf to gaps": ("bare", replaced(r"iq_valid <= [a-z]\w*;", "iq_valid <= 1;")),
    "a short count": ("clipped", replaced(r"(decimator\w*_count ==) 3", r"\1 2")),
    "lost on a negative sample": ("bare", replaced(r"(iq_valid <= [a-z]\w*);", r"\1 && !adc[15];")),
    "deaf to sync": ("synced", replaced(r"(begin: decimator\w*\s+if \()\w+", r"\1rst")),
    "a sync judged by N alone": ("synced", replaced(r" && timing_group_ends", "")),
}


@pytest.mark.parametrize("fault", STROBES)
def test_a_wrong_strobe_fails_with_an_input_that_shows_it(fault, tmp_path):
    name, edit = STROBES[fault]
    proof = prove(write(CORES[name], tmp_path, edit))
    finding = proof.properties["latency"]
    assert not proof.proved and finding.verdict == "failed" and finding.signals == ("iq_valid",)
    assert outputs_differ(CORES[name], tmp_path, finding.inputs)


def test_a_late_polar_valid_fails(tmp_path):
    claimed = CORES["polar"].polar_latency_clocks - 1
    write(CORES["polar"], tmp_path, polar_latency_clocks=claimed)
    finding = prove(tmp_path).properties["latency"]
    assert finding.verdict == "failed" and finding.signals == ("polar_valid",)


def test_a_strobe_lost_on_one_value_in_65536_is_not_proved(tmp_path):
    edit = replaced(r"(iq_valid <= [a-z]\w*);", r"\1 && adc != 12345;")
    assert verdicts(prove(write(CORES["bare"], tmp_path, edit)))["latency"] == "unknown"


def test_the_manifest_is_checked_and_not_trusted(tmp_path):
    core = CORES["ess"]
    asked = manifest_of(core)["design"]

    wrong_timing = [
        {"latency_clocks": 3},
        {"latency_clocks": 1},
        {"design": asked | {"decimate": 7}},
    ]
    for claims in wrong_timing:
        proof = prove(write(core, tmp_path, **claims))
        assert verdicts(proof)["latency"] == "failed"

    wrong_ports = [{"adc_bits": 18}, {"out_bits": 40}, {"sync": True}, {"channels": 2}]
    for claims in wrong_ports:
        proof = prove(write(core, tmp_path, **claims))
        assert set(verdicts(proof).values()) == {"unknown"}
        cause = "is not there" if "sync" in claims else "has a width of"
        assert cause in proof.properties["reset"].message

    # The rest of the design is no claim, and does not sway the verdict either way.
    wrong = asked | {"ratio": "1/4", "method": "notch"}
    assert prove(write(core, tmp_path, design=wrong)).proved
    assert not prove(write(core, tmp_path, narrowed("average_i_total"), design=wrong)).proved
    with pytest.raises(ValueError, match="is damaged"):
        prove(write(core, tmp_path, design=asked | {"decimate": "14"}))


def test_the_command_reports_in_text_and_in_json(tmp_path, capsys):
    assert main(["prove", "--preset", "ess"]) == 0
    out, err = capsys.readouterr()
    assert out.startswith("PROVED ddc.v\n") and out.count(" proved ") == 3 and "[4/4]" in err
    assert out.endswith("values: ddc-hdl verify does.\n")

    write(CORES["ess"], tmp_path, narrowed("average_i_total"))
    before = {file: file.read_bytes() for file in tmp_path.iterdir()}
    assert main(["prove", str(tmp_path)]) == 1
    out = capsys.readouterr().out
    assert re.search(r"(?s)^NOT PROVED.*failed +average_i_total .*adc: -?3276", out)

    assert main(["prove", str(tmp_path / "ddc.v"), "--json"]) == 1
    report = json.loads(capsys.readouterr().out)
    assert report["proved"] is False and report["properties"]["latency"]["verdict"] == "proved"
    assert set(report["properties"]["no_wrap"]["inputs"]) == {"adc_valid", "adc"}
    assert before == {file: file.read_bytes() for file in tmp_path.iterdir()}


@pytest.mark.parametrize(
    ("edit", "cause"),
    [
        (replaced("endmodule", "nonsense endmodule"), "does not compile"),
        (replaced(r"module ddc", "module other"), "must hold the module ddc"),
        (replaced(r"posedge clk", "negedge clk"), "does not cover"),
        (None, "ddc.v is missing"),
    ],
)
def test_verilog_that_cannot_be_read_is_unknown(edit, cause, tmp_path, capsys):
    write(CORES["ess"], tmp_path, edit)
    if edit is None:
        (tmp_path / "ddc.v").unlink()
    assert main(["prove", str(tmp_path)]) == 1
    out = capsys.readouterr().out
    assert out.count(" unknown ") == 3 and cause in out


def test_a_time_out_is_unknown(tmp_path, capsys):
    write(CORES["ess"], tmp_path)
    assert main(["prove", str(tmp_path), "--timeout", "1us"]) == 1
    out = capsys.readouterr().out
    assert out.count(" unknown ") == 3 and "raise --timeout" in out
    for nonsense in ("0", "-5", "soon"):
        assert main(["prove", str(tmp_path), "--timeout", nonsense]) == 2
        assert capsys.readouterr().err.count("\n") == 1


def test_a_python_caller_is_told_of_the_argument_and_a_command_of_the_flag(tmp_path, capsys):
    write(CORES["ess"], tmp_path)
    assert prove(tmp_path, timeout=1e-9).properties["reset"].message.endswith("raise `timeout`")
    with pytest.raises(ValueError, match=r"^`timeout` must be a positive time"):
        prove(tmp_path, timeout=0)
    assert main(["prove", str(tmp_path), "--timeout", "0"]) == 2
    assert "--timeout must be a positive time" in capsys.readouterr().err


def test_a_missing_compiler_gets_the_command_that_installs_it(tmp_path, monkeypatch, capsys):
    monkeypatch.setitem(sys.modules, "pyslang", None)
    assert main(["prove", str(write(CORES["ess"], tmp_path))]) == 2
    assert "pip install pyslang" in capsys.readouterr().err


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
def test_ctrl_c_ends_a_long_proof_with_one_line(tmp_path):
    # Decimation by 2^20 gives the proof of the latency a million states to visit.
    count_further = replaced(r"(decimator\w*_count ==) 3", r"\1 1048574")
    widen_counter = narrowed(r"decimator\w*_count", by=-17)
    asked = manifest_of(CORES["clipped"])["design"] | {"decimate": 2**20}
    write(CORES["clipped"], tmp_path, lambda text: widen_counter(count_further(text)), design=asked)
    with subprocess.Popen(
        [shutil.which("ddc-hdl"), "prove", tmp_path],
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        assert next(line for line in process.stderr if "latency" in line)
        process.send_signal(signal.SIGINT)
        said = [line for line in process.stderr if "s of at most" not in line]
        assert said == ["ddc-hdl prove: error: interrupted\n"]
    assert process.returncode == 130
