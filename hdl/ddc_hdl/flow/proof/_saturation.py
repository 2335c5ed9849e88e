"""A narrowed output saturates, and flags it.

Each output register chooses between its two limits and one full-width word. That word is put below
the output's range, inside it and above it, for I and Q together, and the choice and the flag are
worked out in each case.

Example:
    A word from -20 to 20, into an output of 4 bits:

        the word      the output must be   overflow must be
        -20 to -9     -8                   1
        -8 to -1      the word             0, unless the other of I and Q is clipped
        0 to 7        the word             the same
        8 to 20       7                    1

    The inside is split at zero so that the word's top bits, which a saturator tests, are known.

The manifest's `saturates` must be true just if the outputs are such choices. Plain registers may
follow the output registers, if they delay `iq_valid`, `i`, `q` and `overflow` alike.
"""

import itertools
from dataclasses import replace
from typing import NamedTuple

from ddc_hdl.flow.proof._finding import Finding, clocks_in_words
from ddc_hdl.flow.proof._graph import Graph, Node, choices, span_given
from ddc_hdl.flow.proof._operations import Span, is_empty, overlap, span_of, within
from ddc_hdl.flow.proof._outputs import are_wired_to_registers, not_cleared
from ddc_hdl.flow.proof._simulation import Simulation
from ddc_hdl.flow.proof._subject import Subject
from ddc_hdl.flow.proof._witness import Search, worst_inputs


class _NextOutputs(NamedTuple):
    """What one channel's ports show in the next clock. `valid` is `iq_valid`."""

    valid: Node
    i: Node
    q: Node
    overflow: Node


def check_saturation(subject: Subject) -> Finding:
    """The verdict on the outputs.

    If it is "proved", the message is a clause to follow that on the words. It is empty if the
    outputs are wide enough to have nothing to saturate.
    """
    # All that follows is about the values that the registers are given while the core runs.
    finding = not_cleared(subject, "overflow")
    if finding is not None:
        return finding

    ports, delay = _ahead_of_delays(subject)
    for channel in range(subject.claims.channels):
        finding = _check_channel(subject, _next_outputs(subject, ports, channel))
        if finding is None:
            continue
        message = finding.message
        if subject.claims.channels > 1:
            message = f"in channel {channel}, {message}"
        if delay and finding.inputs:
            message += f" (the ports follow {clocks_in_words(delay)} later)"
        return replace(finding, message=message)

    clause = "; i and q saturate, and overflow says when" if subject.claims.saturates else ""
    return Finding("proved", clause)


def _ahead_of_delays(subject: Subject) -> tuple[dict[str, Node], int]:
    """What the four ports will show after the clocks for which plain registers delay them all.

    It returns that by port, and the number of clocks. `i` and `q` count only with `iq_valid`, so
    their registers may hold in the gaps.
    """
    graph = subject.graph
    circuit = subject.running
    ports = {name: circuit.outputs[name] for name in ("iq_valid", "i", "q", "overflow")}
    delay = 0
    while delay < subject.claims.strobes["iq_valid"]:
        valid, i, q, overflow = graph.substitute(list(ports.values()), circuit.registers)
        i, q = graph.substitute([i, q], {valid: graph.one})
        if not are_wired_to_registers(circuit, [valid, i, q, overflow]):
            break
        ports = {"iq_valid": valid, "i": i, "q": q, "overflow": overflow}
        delay += 1
    return ports, delay


def _check_channel(subject: Subject, outputs: _NextOutputs) -> Finding | None:
    """The failure or the doubt on one channel's outputs, or None if they are right."""
    graph = subject.graph
    room = span_of(subject.claims.out_bits, signed=True)
    ports = [outputs.i, outputs.q, outputs.overflow]
    i, q, overflow = graph.substitute(ports, {outputs.valid: graph.one})
    when_valid = _NextOutputs(graph.one, i, q, overflow)

    full_i = _full_word(i)
    full_q = _full_word(q)
    if full_i is None or full_q is None:
        return Finding("unknown", "i and q are not each one word, or that word's limits")

    (overflow_in_gaps,) = graph.substitute([outputs.overflow], {outputs.valid: graph.zero})
    if overflow_in_gaps.value != 0 or not _saturates(when_valid, full_i, full_q, room):
        return _search_for_wrong_output(subject, outputs, full_i, full_q, room)

    for port, word in {"i": full_i, "q": full_q}.items():
        is_limited = not within(word.span, room)
        if subject.claims.saturates and not is_limited:
            message = f"the manifest says that {port} saturates, but nothing limits it"
            return Finding("failed", message, signals=(port,))
        if is_limited and not subject.claims.saturates:
            return _search_for_clipping(subject, outputs, port)
    return None


def _next_outputs(subject: Subject, ports: dict[str, Node], channel: int) -> _NextOutputs:
    """One channel of `ports`, with each register in them replaced by its next value."""
    graph = subject.graph
    circuit = subject.running
    channels = subject.claims.channels
    bits = subject.claims.out_bits
    now = [
        ports["iq_valid"],
        _word_of_channel(graph, ports["i"], channel, channels, bits),
        _word_of_channel(graph, ports["q"], channel, channels, bits),
        _word_of_channel(graph, ports["overflow"], channel, channels, bits=1),
    ]
    valid, i, q, overflow = graph.substitute(now, circuit.registers)
    return _NextOutputs(valid, i, q, overflow)


def _word_of_channel(graph: Graph, port: Node, channel: int, channels: int, bits: int) -> Node:
    """One channel's `bits` bits of a port. Where the port joins signed registers, the register."""
    if channels == 1:
        return port

    # A concatenation is a sum of unsigned words, with the weight 2^(bits·n) for channel n.
    weights = [1 << (bits * n) for n in range(channels)]
    unsigned = span_of(bits, signed=False)
    word_by_weight = {
        factor: term
        for term, factor in port.terms
        if factor in weights and within(term.span, unsigned)
    }
    is_concatenation = port.offset == 0 and len(word_by_weight) == len(port.terms)
    if not is_concatenation:
        return graph.field(port, first=bits * channel, bits=bits)

    word = word_by_weight.get(weights[channel], graph.zero)
    if word.op == "low_bits" and word.detail == bits:
        (source,) = word.args
        if source.span == span_of(bits, signed=True):
            return source
    return word


def _full_word(output: Node) -> Node | None:
    """The one choice of `output` that is no constant, or None if there is not exactly one.

    Where there are limits to choose too, it is the word as it is before it is narrowed.
    """
    options = choices(output)
    words = [node for node in options if node.value is None]
    if len(words) != 1:
        return None
    (word,) = words
    if len(options) > 1 and word.op == "wrap":
        return word.args[0]
    return word


def _cases(word: Node, room: Span) -> list[Span]:
    """The span of `word`, cut at the ends of `room` and at zero. Empty parts are left out."""
    low, high = word.span
    room_low, room_high = room
    regions = [(low, room_low - 1), (room_low, -1), (0, room_high), (room_high + 1, high)]
    parts = [overlap(region, word.span) for region in regions]
    return [part for part in parts if not is_empty(part)]


def _saturates(outputs: _NextOutputs, full_i: Node, full_q: Node, room: Span) -> bool:
    """Whether both outputs and the flag are right in every case of the two full-width words."""
    for i_span, q_span in itertools.product(_cases(full_i, room), _cases(full_q, room)):
        case = {full_i: i_span, full_q: q_span}
        if not _is_right(outputs.i, full_i, case, room):
            return False
        if not _is_right(outputs.q, full_q, case, room):
            return False
        both_fit = all(within(span, room) for span in case.values())
        flag = 0 if both_fit else 1
        if span_given(outputs.overflow, case) != (flag, flag):
            return False
    return True


def _is_right(output: Node, word: Node, case: dict[Node, Span], room: Span) -> bool:
    """Whether, in this `case`, `output` is `word` if that fits and else the nearer limit."""
    while output is not word and output.op == "if":
        condition, chosen, otherwise = output.args
        low, high = span_given(condition, case)
        if low != high:
            return False  # The case does not decide the choice.
        output = chosen if low else otherwise

    if within(case[word], room):
        is_narrowed_word = output.op == "wrap" and output.detail == room and output.args[0] is word
        return output is word or is_narrowed_word
    room_low, room_high = room
    word_low, _ = case[word]
    limit = room_high if word_low > 0 else room_low
    return output.value == limit


def _search_for_wrong_output(
    subject: Subject, outputs: _NextOutputs, full_i: Node, full_q: Node, room: Span
) -> Finding:
    """Simulate loud inputs: "failed" if an output or the flag is ever wrong, and else "unknown"."""
    watched = [outputs.valid, outputs.i, outputs.q, outputs.overflow, full_i, full_q]
    # A word that is no wider than the output may have been clipped in an earlier clock.
    is_narrow = (within(full_i.span, room), within(full_q.span, room))
    for stimulus in worst_inputs(subject):
        search = Search(subject, [Simulation(subject.circuit, watched)])
        for (values,) in search.run(stimulus):
            fault = _fault_in(values, room, is_narrow)
            if fault is not None:
                port, message = fault
                message = f"{message}, {search.when}"
                return Finding("failed", message, signals=(port,), inputs=search.inputs)
    if subject.claims.saturates:
        message = "i and q could not be shown to saturate, and to flag it"
    else:
        message = "i and q could not be shown to stay unclipped, and overflow to stay low"
    return Finding("unknown", message, signals=("overflow",))


def _search_for_clipping(subject: Subject, outputs: _NextOutputs, port: str) -> Finding:
    """Simulate loud inputs on a core that claims not to saturate, and yet limits this `port`."""
    claim = "the manifest says that no output saturates"
    for stimulus in worst_inputs(subject):
        search = Search(subject, [Simulation(subject.circuit, [outputs.overflow])])
        for ((overflow,),) in search.run(stimulus):
            if overflow:
                message = f"{claim}, but overflow is given 1 {search.when}"
                return Finding("failed", message, signals=("overflow",), inputs=search.inputs)
    message = f"{claim}, but {port} is limited; no input was found that clips it"
    return Finding("unknown", message, signals=(port,))


def _fault_in(
    watched: tuple[int, ...], room: Span, is_narrow: tuple[bool, bool]
) -> tuple[str, str] | None:
    """The first port that is surely wrong in one simulated clock, with a message; or None.

    `is_narrow` says, for I and for Q, whether the word may have been clipped already. If such a
    word is at an end of `room`, a raised flag may be right.
    """
    valid, i, q, overflow, full_i, full_q = watched
    if valid:
        low, high = room
        due_i = min(max(full_i, low), high)
        due_q = min(max(full_q, low), high)
        clipped = due_i != full_i or due_q != full_q
        checks = [("i", i, due_i), ("q", q, due_q)]
        words = zip((full_i, full_q), is_narrow, strict=True)
        may_be_clipped = any(narrow and word in (low, high) for word, narrow in words)
        if clipped or not may_be_clipped:
            checks.append(("overflow", overflow, int(clipped)))
    else:
        checks = [("overflow", overflow, 0)]
    for port, seen, due in checks:
        if seen != due:
            return port, f"{port} is given {seen} for I = {full_i} and Q = {full_q}, and not {due}"
    return None
