"""The generated code in a user's own tools: a SystemVerilog bench, strict VHDL, and an editor."""

import functools
import re

import numpy as np
import pytest

from ddc_hdl import Core, convert
from ddc_hdl._trace import predict, stimulus
from ddc_hdl.flow import _simulators
from ddc_hdl.flow._convert import render
from ddc_hdl.flow._names import without_comments
from ddc_hdl.flow._ports import inputs_and_outputs
from hdl.netlist_support import product_registers
from hdl.support import OPTIONS, SWEEP, design, simulator, swept

# Between them, these have every kind of block that is not clocked.
QUICK = "everything", "iq_notch", "four_channels", "tuned_sliding", "lanes_idle"
NAMES = [pytest.param(n, marks=() if n in QUICK else pytest.mark.release) for n in SWEEP | OPTIONS]

# No variable changes at time zero, and the reset lasts for the first rising edge only.
BENCH = """
module bench;
reg clk = 0, rst = 1;
{declarations}
{instance}
always #5 clk = !clk;
initial begin
    @(negedge clk) rst = 0;
    repeat ({clocks}) @(negedge clk) $display("{formats}", {outputs});
    $finish;
end
endmodule
"""


def steady(core, level, clocks):
    """What the model gives for a reset, and then `clocks` samples of `level`."""
    words = core.channels * core.lanes
    shape = (1 + clocks, words) if words > 1 else 1 + clocks
    inputs = stimulus(core._chain, np.full(shape, level), rst=np.arange(1 + clocks) == 0)
    return predict(core._chain, inputs)


@functools.cache
def files_of(name, wrapper=None):
    core = swept(name)
    return render(core, "swept", steady(core, 0, 4), wrapper)


def in_systemverilog(files, folder, **bench):
    """The rows of numbers that the bench prints, one for each clock after the reset."""
    simulator("icarus")
    sources = [name for name in files if re.fullmatch(r"swept(_axi)?\.v", name)]
    for name in sources:
        (folder / name).write_text(files[name])
    formats = " ".join("%h" for _ in bench["outputs"].split(","))
    (folder / "bench.sv").write_text(BENCH.format(formats=formats, **bench))
    _simulators.run(["iverilog", "-g2012", "-s", "bench", "bench.sv", *sources], folder)
    lines = _simulators.run(["vvp", "-n", "a.out"], folder).splitlines()[: bench["clocks"]]
    assert not re.search("[xzXZ]", "".join(lines)), lines[-1]
    return [[int(word, 16) for word in line.split()] for line in lines]


@pytest.mark.parametrize("name", NAMES)
def test_a_bench_with_no_event_at_time_zero_gets_the_models_outputs(name, tmp_path):
    core = swept(name)
    clocks = 3 * core.design.decimate + 12
    trace = steady(core, 100, clocks)
    inputs, outputs = inputs_and_outputs(core._chain.interface)
    declarations = [f"wire {port.verilog}{port.name};" for port in outputs]
    for port in inputs[1:]:
        level = port.packed(getattr(trace, port.name))[0]
        declarations.append(f"reg {port.verilog}{port.name} = {port.width}'d{level};")
    seen = in_systemverilog(
        files_of(name),
        tmp_path,
        declarations="\n".join(declarations),
        instance="swept core (.*);",
        clocks=clocks,
        outputs=", ".join(port.name for port in outputs),
    )
    wanted = [port.packed(getattr(trace, port.name))[1:] for port in outputs]
    assert trace.iq_valid.any() and seen == np.transpose(np.array(wanted, object)).tolist()


def test_so_does_the_wrapper_of_a_tunable_core(tmp_path):
    trace = steady(swept("tuned"), 100, clocks=12)
    idle = [f".{port}(1'b0)" for port in ("sync", "s_axi_awvalid", "s_axi_wvalid", "s_axi_arvalid")]
    seen = in_systemverilog(
        files_of("tuned", "axi-stream"),
        tmp_path,
        declarations="reg high = 1; reg [15:0] x = 100; wire valid; wire [31:0] i, q;",
        instance=(
            "swept_axi core (.aclk(clk), .aresetn(!rst), .s_axis_tvalid(high), .s_axis_tdata(x), "
            f".m_axis_tready(high), .m_axis_tvalid(valid), .m_axis_tdata({{q, i}}), "
            f"{', '.join(idle)});"
        ),
        clocks=12,
        outputs="valid, i, q",
    )
    wanted = np.column_stack([trace.iq_valid, trace.i, trace.q])[1:] % 2**32
    assert seen == wanted.tolist()


@pytest.mark.parametrize("name", NAMES)
def test_every_always_block_is_clocked(name):
    for file, text in files_of(name, "axi-stream").items():
        if file in ("swept.v", "swept_axi.v"):
            events = re.findall(r"\balways\w*\s*(@\s*\S+ \w+)?", without_comments(text))
            assert events and set(events) <= {"@(posedge clk", "@(posedge aclk"}


@pytest.mark.parametrize("standard", ["93", "02", "08"])
@pytest.mark.parametrize("name", NAMES)
def test_each_vhdl_standard_reads_the_core_and_its_wrapper(name, standard, tmp_path):
    simulator("ghdl")
    sources = ["pck_myhdl_011.vhd", "swept.vhd", "swept_axi.vhd"]
    for file in sources:
        (tmp_path / file).write_text(files_of(name, "axi-stream")[file])
    analyse = ["ghdl", "-a", f"--std={standard}", *sources]
    assert "error" not in _simulators.run(analyse, tmp_path)


def test_the_core_with_four_channels_and_every_option_can_be_read():
    options = {"sync": True, "tunable": True, "polar": True, "offset_binary": True}
    core = Core(design(7, 33), channels=4, **options)
    files = render(core, "rx", steady(core, 0, 4))
    for text in files["rx.v"], files["rx.vhd"]:
        assert text.count("\n") < 5000
        assert "reads_outputs" not in text
        names = set(re.findall(r"\w+", without_comments(text)))
        for channel in range(4):
            words = "sample", "i", "q", "overflow", "amplitude", "phase"
            assert {f"ch{channel}_{word}" for word in words} <= names
        # Whatever belongs to channel 1 has a twin of the same name in channel 0.
        of_channel_1 = {name for name in names if "ch1" in name and "up_to" not in name}
        assert {name.replace("ch1", "ch0") for name in of_channel_1} <= names


def test_each_product_of_a_tunable_core_goes_straight_into_a_register():
    # Only then can a synthesiser use the multiplier's own register for it.
    verilog = without_comments(files_of("tuned", "axi-stream")["swept.v"])
    products = re.findall(r"assign (\w+) = \(\w+ \* \w+\);", verilog)
    assert len(products) == 4
    for product in products:
        (reader,) = re.findall(rf"(?m)^.* <?= .*\b{product}\b.*$", verilog)
        assert re.fullmatch(rf" +\w+ <= {product};", reader)


@pytest.mark.release
def test_and_on_xilinx_that_register_is_the_dsp48s_own(tmp_path):
    convert(Core(design(7, 33), tunable=True), tmp_path)
    assert product_registers(tmp_path, pack=True) == (4, 4)
