"""`prove` on edits at a core's ports: added registers, reset values and declarations."""

import re

import pytest

from ddc_hdl import prove
from hdl.proof_support import CORES, need_slang, replaced, write

PORTS = ("iq_valid", "i", "q", "overflow")


@pytest.fixture(autouse=True)
def slang():
    need_slang()


def delayed(text, ports=PORTS, suffix="_early"):
    """An edit that puts one more register, with a reset, ahead of each of `ports`."""
    resets = loads = ""
    for port in ports:
        early = port + suffix
        shape = re.search(rf"(?m)^output (.*?)\b{port};", text)[1]
        kind = "reg" if re.search(rf"(?m)^reg .*?\b{port};", text) else "wire"
        declarations = f"reg {shape}{port};\n{kind} {shape}{early};"
        text = re.sub(rf"(?m)^{kind} .*?\b{port};", declarations, text)
        text = re.sub(rf"(?m)(^ +|^assign ){port}( <?= )", rf"\1{early}\2", text)
        resets += f"    {port} <= 0;\n"
        loads += f"    {port} <= {early};\n"
    block = f"always @(posedge clk) if (rst) begin\n{resets}end else begin\n{loads}end\n"
    return text.replace("endmodule", f"{block}endmodule")


def prove_delayed(name, folder, edit=None, clocks=1):
    """The proof of a core whose outputs are `clocks` later, with one further `edit`."""

    def both(text):
        for clock in range(clocks):
            text = delayed(text, suffix=f"_early{clock}")
        if edit is None:
            return text
        assert edit(text) != text
        return edit(text)

    core = CORES[name]
    return prove(write(core, folder, both, latency_clocks=core.latency_clocks + clocks))


@pytest.mark.parametrize(("name", "clocks"), [("clipped", 2), ("bare", 1), ("channels", 1)])
def test_outputs_that_are_delayed_alike_are_proved(name, clocks, tmp_path):
    proof = prove_delayed(name, tmp_path, clocks=clocks)
    assert proof.proved, proof


def test_joined_channels_that_are_read_as_one_number_are_not_proved(tmp_path):
    edit = replaced(r"i <= i_early1;", r"if (i_early1 > 5) \g<0>")
    finding = prove_delayed("channels", tmp_path, edit, clocks=2).properties["no_wrap"]
    assert finding.verdict != "proved" and finding.signals[0].startswith("a slice of ch")


def test_added_registers_may_hold_in_the_gaps(tmp_path):
    edit = replaced(r"i <= i_early0;", r"if (iq_valid_early0) \g<0>")
    assert prove_delayed("clipped", tmp_path, edit).proved


def test_a_fault_ahead_of_added_registers_fails(tmp_path):
    edit = replaced(r"(\w*clipped_i) \|\| \w*clipped_q", r"\1")
    finding = prove_delayed("clipped", tmp_path, edit).properties["no_wrap"]
    assert finding.verdict == "failed" and "follow 1 clock later" in finding.message


def test_a_flag_that_is_not_delayed_with_the_rest_fails(tmp_path):
    write(CORES["clipped"], tmp_path, lambda text: delayed(text, ports=PORTS[:3]))
    assert prove(tmp_path).properties["no_wrap"].verdict == "failed"


def test_a_right_delay_that_is_not_plain_is_unknown_and_not_failed(tmp_path, monkeypatch):
    monkeypatch.setattr("ddc_hdl.flow.proof._witness._HALF_LENGTHS", (256,))
    edit = replaced(r"overflow <= overflow_early0", r"\g<0> && iq_valid_early0")
    assert prove_delayed("clipped", tmp_path, edit).properties["no_wrap"].verdict == "unknown"


@pytest.mark.parametrize(
    ("name", "register", "port"),
    [
        ("clipped", "overflow", "overflow"),
        ("bare", "i", "i"),
        ("channels", "ch1_q", "q"),
        ("synced", "sync_error", "sync_error"),
        ("polar", "amplitude", "amplitude"),
    ],
)
def test_an_output_that_the_reset_does_not_clear_fails(name, register, port, tmp_path):
    edit = replaced(rf"\b({register} <=) 0;", r"\1 1;")
    findings = prove(write(CORES[name], tmp_path, edit)).properties
    assert findings["reset"].verdict == "failed" and findings["reset"].signals == (port,)
    assert (findings["no_wrap"].verdict == "failed") == (port == "overflow")


@pytest.mark.parametrize("port", ["overflow", "i"])
def test_an_added_register_must_be_cleared_too(port, tmp_path):
    edit = replaced(rf"\b({port}_early0 <=) 0;", r"\1 1;")
    findings = prove_delayed("clipped", tmp_path, edit).properties
    assert findings["reset"].message == f"{port} is not cleared: it is 1 in clock 2 after the reset"
    assert (findings["no_wrap"].verdict == "failed") == (port == "overflow")


def test_a_flag_that_is_high_only_during_the_reset_is_not_proved(tmp_path):
    edit = replaced(r"(assign overflow = \{ch2_overflow)", r"\1 || rst")
    findings = prove(write(CORES["channels"], tmp_path, edit)).properties
    assert findings["reset"].verdict != "proved" and findings["no_wrap"].verdict != "proved"


def test_a_wrong_flag_names_its_channel(tmp_path):
    edit = replaced(r"(\w*ch1\w*clipped_i) \|\| \w*clipped_q", r"\1")
    finding = prove(write(CORES["channels"], tmp_path, edit)).properties["no_wrap"]
    assert finding.verdict == "failed" and finding.message.startswith("in channel 1, overflow")


def test_a_port_that_lost_its_sign_is_called_unsigned(tmp_path):
    write(CORES["bare"], tmp_path, replaced(r"input signed (\S+ adc;)", r"input \1"))
    message = prove(tmp_path).properties["reset"].message
    assert "port adc is unsigned, but the manifest has input signed [15:0] adc" in message
