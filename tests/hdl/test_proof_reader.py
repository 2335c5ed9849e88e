"""The proof's reading of Verilog, against a real simulator; and its bounds, against brute force."""

import itertools
import random
import re

import pytest

from ddc_hdl.flow.proof import _poles, _reader
from ddc_hdl.flow.proof._forms import Form, packed, unpacked
from ddc_hdl.flow.proof._graph import Graph
from ddc_hdl.flow.proof._limits import UndecidedError
from ddc_hdl.flow.proof._operations import bound, code
from ddc_hdl.flow.proof._reader import read_circuit
from ddc_hdl.flow.proof._simulation import Simulation
from hdl.proof_support import CORES, DECLARATION, narrowed, need_slang, simulated, verilog_of

# The inputs of the random expressions, with their declarations.
WORDS = {"a": "signed [4:0]", "b": "signed [8:0]", "c": "[3:0]", "d": "[6:0]", "e": "[0:0]"}
BINARY_OPERATORS = ["+", "-", "*", "&", "|", "^", "==", "!=", "<", ">", "<=", ">=", "&&", "||"]

# How often each one-bit input of a core is high in a random stimulus.
CHANCES = {"rst": 0.005, "sync": 0.02, "coef_commit": 0.05, "adc_valid": 0.8, "coef_write": 0.5}


@pytest.fixture(autouse=True)
def slang():
    need_slang()


def compare(text, stimulus, folder, module="ddc", skipped=0):
    """Assert that the reader and a real simulator agree on each output, bit for bit.

    The first `skipped` clocks are not compared, as the simulator's registers start unknown.
    """
    circuit = read_circuit(text, module)
    theirs = simulated(text, circuit, stimulus, folder, module)
    ours = Simulation(circuit, list(circuit.outputs.values()))
    widths = {name: port_bits(text, name) for name in circuit.outputs}
    for clock, (inputs, row) in enumerate(zip(stimulus, theirs, strict=True)):
        values = ours.clock(inputs)
        if clock < skipped:
            continue
        for name, value, wanted in zip(circuit.outputs, values, row, strict=True):
            assert value % 2 ** widths[name] == wanted, f"{name} in clock {clock}"


def port_bits(text, name):
    """The width that the Verilog `text` declares for the output `name`."""
    declaration = re.search(rf"output (?:reg )?(?:signed )?(?:\[(?P<top>\d+):0\] )?{name};", text)
    top_bit = int(declaration["top"] or 0)
    return top_bit + 1


def random_clock(ports, rng):
    """Random values for a core's input `ports` in one clock."""
    inputs = {}
    for name, variable in ports.items():
        if name in CHANCES:
            inputs[name] = int(rng.random() < CHANCES[name])
        else:
            low, high = variable.span
            inputs[name] = rng.randint(low, high)
    return inputs


@pytest.mark.parametrize(
    ("name", "wrapping"),
    [*((name, False) for name in CORES), ("lcls2", True), ("sliding", True), ("synced", True)],
)
def test_a_core_is_read_as_the_simulator_runs_it(name, wrapping, tmp_path):
    text = verilog_of(CORES[name])
    if wrapping:  # The words that carry a sum lose three bits, and wrap all the time.
        words = [declaration["name"] for declaration in DECLARATION.finditer(text)]
        sums = [word for word in words if word.endswith(("state", "total"))]
        assert sums
        for word in sums:
            text = narrowed(word, 3)(text)
    ports = read_circuit(text, "ddc").inputs
    rng = random.Random(1)
    stimulus = [random_clock(ports, rng) for _ in range(300)]
    stimulus[0] |= {"rst": 1, "coef_write": 0}
    compare(text, stimulus, tmp_path, skipped=1)


def expression(rng, depth):
    """Random Verilog that mixes widths and signs. It has no unsized number in a concatenation."""
    name = rng.choice(list(WORDS))
    if depth == 0:
        bit = rng.randrange(1, 4)
        selects = [f"b[{bit + 4}:{bit}]", f"a[{bit}]", "b[c[2:0]]"]
        numbers = ["4'sd13", "6'd41"]
        return rng.choice([name, name, name, *selects, *numbers])

    x, y, z = (expression(rng, rng.randrange(depth)) for _ in range(3))
    operators = [*rng.sample(BINARY_OPERATORS, 3), "+", "-", "*"]
    shift = rng.choice([">>", ">>>", "<<"])
    count = rng.choice(["1", "3", "c"])
    unary = rng.choice("-~!|")
    cast = rng.choice(["$signed", "$unsigned"])
    concatenation = "{" + f"{x}, {y}" + "}"
    replication = "{2{" + x + "}}"
    mask = rng.choice(["8'h3c", "9'h1f0", "-6'sd4", "5'd31"])
    candidates = [f"({x} {operator} {y})" for operator in operators]
    candidates += [
        f"({x} {shift} {count})",
        f"({unary}({x}))",
        f"{cast}({x})",
        f"({x} ? {y} : {z})",
        concatenation,
        f"$signed({concatenation})",
        replication,
        f"({x} & {mask})",
        rng.choice(["{{3{a[4]}}, a}", "{b[5], b[5:2], c}", "{d[6], d}"]),
    ]
    return rng.choice(candidates)


def module_of(declarations, body):
    """The module `m`, with a clock and the ports of `declarations`. Its `body` starts on line 2."""
    names = [declaration.split()[-1] for declaration in declarations]
    header = f"module m(clk, {', '.join(names)}); input clk; {'; '.join(declarations)};"
    return f"{header}\n{body}\nendmodule\n"


def often_extreme(span, rng):
    """A random value in `span`, which is often one of its ends or zero."""
    low, high = span
    return rng.choice([low, high, 0, rng.randint(low, high), rng.randint(low, high)])


@pytest.mark.parametrize("seed", range(2))
def test_random_expressions_are_read_as_the_simulator_runs_them(seed, tmp_path, monkeypatch):
    monkeypatch.setattr(_reader, "check_warnings", lambda diagnostics, sources: None)
    rng = random.Random(seed)
    outputs = [f"y{n}" for n in range(150)]
    ports = [f"input {declared} {name}" for name, declared in WORDS.items()]
    for name in outputs:
        sign = rng.choice(["signed ", ""])
        top_bit = rng.randrange(20)
        ports.append(f"output {sign}[{top_bit}:0] {name}")
    assigns = [f"assign {name} = {expression(rng, depth=4)};" for name in outputs]
    text = module_of(ports, "\n".join(assigns))

    inputs = read_circuit(text, "m").inputs
    stimulus = []
    for _ in range(60):
        stimulus.append({name: often_extreme(port.span, rng) for name, port in inputs.items()})
    compare(text, stimulus, tmp_path, "m")


def test_statements_are_read_as_the_simulator_runs_them(tmp_path, monkeypatch):
    monkeypatch.setattr(_reader, "check_warnings", lambda diagnostics, sources: None)
    ports = ["input signed [2:0] a", "input [2:0] c", "output reg signed [7:0] y"]
    body = """
        reg [7:0] w;
        always @(a, c) begin: bits
            integer k;
            w = 8'h5a;
            for (k = 0; k < 3; k = k + 1) if (c[k]) w[2 * k] = a[k];
            case (a) -1: w[7:6] = 3; 3'sd4: w = 9; 1, 2: w = w + c; 1: w = 0; endcase
        end
        always @(posedge clk) begin
            y <= w;
            case (a) -2: y <= -5; 0: if (c > 3) y <= y - a; endcase
        end"""
    stimulus = [{"a": a, "c": c} for c in range(8) for a in range(-4, 4)]
    compare(module_of(ports, body), stimulus, tmp_path, "m", skipped=1)


def small(body):
    """A module with the inputs `a` and `s`, the output `y`, and this body."""
    return module_of(["input signed [7:0] a", "input [1:0] s", "output signed [7:0] y"], body)


@pytest.mark.parametrize(
    ("body", "wraps"),
    [
        ("assign y = a >>> 1;", False),
        ("assign y = a[7:0];", False),
        ("assign y = $signed(a[7:4]);", False),
        ("assign y = {{4{a[7]}}, a[7:4]};", False),
        ("assign y = a & 8'hf0;", False),
        ("assign y = a & -4;", False),
        ("assign y = a[7:4];", True),  # The sign is lost.
        ("assign y = a[3:0];", True),
        ("assign y = $signed(a[3:0]);", True),
        ("assign y = s[0];", True),
        ("assign y = a & 15;", True),
        ("assign y = a | s;", True),
        ("assign y = $signed(s);", True),
        ("assign y = $unsigned(a) >> 1;", True),
        ("assign y = {{4{a[6]}}, a[7:4]};", True),
        ("assign y = -a;", True),
        ("assign y = a + 1;", True),
        # The result would fit, but the sum on the way does not.
        ("assign y = (a + a) >>> 1;", True),
        ("wire signed [15:0] w; assign w = a * s; assign y = w >>> 8;", True),  # Read as unsigned.
    ],
)
def test_each_place_that_can_lose_a_value_is_noted(body, wraps):
    circuit = read_circuit(small(body), "m")
    assert bool(circuit.obligations or circuit.slices) == wraps


@pytest.mark.parametrize(
    ("body", "cause"),
    [
        ("reg r; always @(s) if (s[0]) r = s[1]; assign y = r;", "latch"),
        ("reg r; always @(s) r = a[0]; assign y = r;", "not among its events"),
        ("wire w; assign w = !w; assign y = w;", "loop"),
        ("assign y = a; assign y = 0;", "two drivers"),
        ("assign y[3:0] = 0;", "or none"),
        ("wire w; assign y = w;", "nothing drives"),
        ("reg r; always @(negedge clk) r <= 1; assign y = r;", "edge"),
        ("reg r; always @(posedge clk or posedge s[0]) r <= 1; assign y = r;", "edge"),
        ("reg r; always @(posedge s[0]) r <= 1; assign y = r;", "edge"),
        ("reg r; always @(posedge clk) r = 1; assign y = r;", "kind of assignment"),
        ("reg r; always @(posedge clk) r <= #1 1; assign y = r;", "delayed"),
        ("reg r; always @(posedge clk) r <= 1; always @(posedge clk) r <= 0; assign y = r;", "two"),
        ("reg r; always @(posedge clk) casez (s) 0: r <= 1; endcase assign y = r;", "Case"),
        ("assign y = 8'bx;", "x or z"),
        ("assign y = a / 3;", "Divide"),
        ("assign y = a[{s, s}];", "outside"),
        ("assign y = clk;", "nothing drives"),
        ("assign #1 y = a;", "delay"),
        ("not gate(y[0], s[0]);", "Primitive"),
        ("reg r; always @(s[0]) r = s[1]; assign y = r;", "not among its events"),
        ("reg r; always @* r = 1; assign y = r;", "reads nothing"),
        (
            "wire [1:0][3:0] w; assign y = w[1]; assign w[0] = s; assign w[1] = s;",
            "not declared as",
        ),
        ("parameter p = 1; assign y = p;", "override"),
        ("(* keep *) wire w; assign y = a;", "an attribute.*a copy without it"),
        ('(* use_dsp = "yes" *) wire w; assign y = a;', "an attribute.*a copy without it"),
        ("assign (weak0, weak1) y = a;", "DriveStrength"),
        ("assign y = 4'(a);", "Cast"),
        ("assign y = a == 4294967297;", "warning from slang"),
        ("assign y = a[0:3];", "warning from slang"),
        ("assign y = 4'd17;", "warning from slang"),
        ("`define A a\nassign y = `A;", "directive `define"),
        ("`timescale 1ns/1ps `ifdef A\n`endif\nassign y = a;", "directive `ifdef"),
        ("wire \\w// ; assign y = a;", "escaped name"),
        ("// Prose.\rassign y = 0;\nassign y = a;", "character"),
        ("assign y = a; // Prose. \\", "pragma"),
        ("assign y = a; /* Synopsys full_case */", "pragma"),
        ("assign y = a; //verilator public", "pragma"),
        ("assign y = a; // any_tool translate_off", "pragma"),
        ("assign y = a; /* vendor keep = 1 */", "pragma"),
    ],
)
def test_what_is_not_understood_is_refused(body, cause):
    with pytest.raises(UndecidedError, match=f"line [12] has .*{cause}"):
        read_circuit(small(body), "m")


def test_an_entry_that_a_table_cannot_hold_is_noted_whichever_call_comes_first():
    body = """
        function [3:0] f(input [1:0] k); case (k) 0: f = 20; default: f = 1; endcase endfunction
        assign y = 0 ? f(s) : f(s);"""
    (obligation,) = read_circuit(small(body), "m").obligations
    assert (obligation.guard.value, obligation.value.value) == (1, 20)


def test_prose_and_lint_waivers_are_accepted():
    body = """
        // Left for synthesis: `ifdef "a_b" is not code here.
        /* verilator lint_off WIDTHTRUNC */
        localparam k = 2; // two places
        assign y = a >>> k; /* y = a/4, rounded down. */"""
    assert not read_circuit("`timescale 1ns/10ps\n" + small(body), "m").obligations


def every_point(spans):
    """Each way to take one integer from each of `spans`."""
    ranges = [range(low, high + 1) for low, high in spans]
    return itertools.product(*ranges)


@pytest.mark.parametrize(
    ("op", "detail", "count"),
    [
        ("sum", (3, (-2, 5)), 2),
        ("floor", 2, 1),
        ("low_bits", 3, 1),
        ("signed_bits", 3, 1),
        ("wrap", (-4, 3), 1),
        ("power", 4, 1),
        ("table", (-1, (5, -2, 9), 1), 1),
        ("if", None, 3),
        ("is_zero", None, 1),
        ("is_negative", None, 1),
        ("times", None, 2),
        ("shift", None, 2),
        ("&", None, 2),
        ("|", None, 2),
        ("^", None, 2),
    ],
)
def test_a_bound_holds_every_value_and_is_exact_for_single_values(op, detail, count):
    names = ["a", "b", "c"][:count]
    exact = eval(f"lambda {', '.join(names)}: {code(op, detail, names)}")
    rng = random.Random(0)
    for _ in range(300):
        spans = []
        for _ in names:
            start = rng.randint(-9, 9)
            spans.append((start, start + rng.choice([0, 1, 2, 9])))
        values = [exact(*point) for point in every_point(spans)]
        low, high = bound(op, detail, spans)
        assert low <= min(values) and max(values) <= high
        assert len(values) > 1 or low == high


@pytest.mark.parametrize(
    ("shift", "mantissa", "point"), [(2, 1, 0), (1, 3, 2), (0, 27, 5), (3, 5, 3)]
)
def test_a_poles_range_is_the_set_of_states_that_it_can_reach(shift, mantissa, point):
    # By brute force: every state of s += x - leak(s), from 0, with x from -8 to 7.
    reached = {0}
    waiting = [0]
    while waiting:
        s = waiting.pop()
        leak = ((s >> shift) * mantissa) >> point
        following = {s + x - leak for x in range(-8, 8)}
        waiting += following - reached
        reached |= following

    graph = Graph()
    state = graph.variable("state", (-512, 511))
    shifted = graph.make("floor", state, detail=shift)
    scaled = graph.add((shifted, mantissa))
    own = graph.difference(state, graph.make("floor", scaled, detail=point))
    assert _poles.leaks(own, state)
    found = _poles.inductive_range(own, state, rest=(-8, 7), start=(0, 0))
    assert found == (min(reached), max(reached))
    assert _poles.inductive_range(own, state, rest=(-8, 600), start=(0, 0)) is None

    overshoots = graph.add((state, 1), (graph.make("floor", state, detail=1), -3))
    assert not _poles.leaks(overshoots, state)


def test_a_wire_does_not_lend_its_initial_value_to_the_register_that_it_copies():
    text = """
        module m(input clk, input [3:0] a, output [3:0] y);
        reg [3:0] stored = 3;
        reg [3:0] copy = 5;
        always @(posedge clk) stored <= a;
        always @(stored) copy = stored;
        assign y = copy;
        endmodule
    """
    circuit = read_circuit(text, "m")
    (register,) = circuit.registers
    assert circuit.power_up == {(register, None): 3}


def value_at(form, point):
    """The value of a linear form, where `point` has the value of each unknown."""
    return form.offset + sum(factor * point[unknown] for unknown, factor in form.factors.items())


def combinations_of(forms, spans):
    """Every tuple of values that `forms` take together, with their unknowns in `spans`."""
    found = set()
    for point in every_point(spans):
        found.add(tuple(value_at(form, point) for form in forms))
    return found


def random_form(rng):
    """A form in two of three unknowns."""
    offset = rng.randint(-3, 3)
    unknowns = rng.sample(range(3), 2)
    return Form(offset, {unknown: rng.choice([-2, -1, 1, 2]) for unknown in unknowns})


def test_packing_forms_loses_no_combination_of_values():
    rng = random.Random(0)
    for _ in range(60):
        lows = [rng.randint(-2, 1) for _ in range(3)]
        spans = [(low, low + 2) for low in lows]
        forms = [random_form(rng), random_form(rng)]
        shape, merged = packed(forms, spans)
        assert combinations_of(forms, spans) <= combinations_of(unpacked(shape), merged)
