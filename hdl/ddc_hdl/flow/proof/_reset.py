"""The stated reset erases all state, and clears the outputs.

With `rst` high, the next value of a register must simplify to a constant, whatever all else holds.
Two kinds of state are let off. A tunable core's tables are meant to stay, and a register may be
loaded from them. A delay line, with the register that reads it, is a block of memory with no reset;
`_stale` must then show that nothing from before the reset ever leaves it. `_outputs` shows that
every output port is 0.

Example:
    With `rst` high, ``n <= rst ? 0 : n + 1`` simplifies to 0, so n is erased. But
    ``m <= m + 1`` still depends on m. Two random values of m give two results: a failure.
"""

import random

from ddc_hdl.flow.proof._circuit import Circuit
from ddc_hdl.flow.proof._compile import compiled
from ddc_hdl.flow.proof._finding import Finding, clocks_in_words
from ddc_hdl.flow.proof._graph import Node, by_number, support_of
from ddc_hdl.flow.proof._outputs import not_cleared
from ddc_hdl.flow.proof._simulation import Simulation
from ddc_hdl.flow.proof._stale import stale_leaks
from ddc_hdl.flow.proof._subject import Subject
from ddc_hdl.flow.proof._witness import Search, random_inputs

_WRITE_PORTS = ("coef_write", "coef_address", "coef_data")
_RANDOM_STATES = 64
_SEARCHED_CLOCKS = 2**14


def prove_reset(subject: Subject) -> Finding:
    """The verdict on the reset."""
    circuit = subject.running
    reset = f"{clocks_in_words(subject.claims.reset_clocks)} of rst"
    tables = _tables(subject)

    not_erased = _not_erased(subject, tables)
    readers = [register for register in not_erased if _only_reads_memory(circuit, register)]
    at_fault = [register for register in not_erased if register not in readers]
    if at_fault:
        return _search_for_two_values(subject, at_fault, reset)

    memories = [memory for memory in circuit.memories if memory not in tables]
    stale = [*readers, *memories]
    leaks = stale_leaks(subject, stale)
    if leaks:
        return _search_for_leak(subject, leaks)

    for port in circuit.outputs:
        finding = not_cleared(subject, port)
        if finding is not None:
            return finding

    message = f"after {reset}, the outputs are 0 and no register depends on the past"
    if tables:
        message += ", but for the tables"
    if stale:
        message += "; what a memory held before is never used"
    return Finding("proved", message)


def _tables(subject: Subject) -> set[Node]:
    """A tunable core's registers and memories that only its writes and commits can change.

    That must hold with `rst` high as well as low. No sample may reach them, and in a reset they may
    draw on nothing but each other, the ports, and the flags that a write or a commit has raised.
    """
    if not subject.claims.tunable:
        return set()
    circuit = subject.circuit
    port_names = [*_WRITE_PORTS, "coef_commit"]
    ports = [circuit.inputs[name] for name in port_names if name in circuit.inputs]
    tuned = circuit.reached_by(ports)

    constant_when_idle = subject.idle(["coef_write", "coef_commit"])
    idle = circuit.given(constant_when_idle)
    still_when_idle = {register for register, node in idle.registers.items() if node is register}
    for variable, memory in idle.memories.items():
        if all(write.enable.value == 0 for write in memory.writes):
            still_when_idle.add(variable)

    tables = (still_when_idle & tuned) - subject.signal_path
    sources = {*tables, *ports, *constant_when_idle}
    return {table for table in tables if support_of(subject.resetting.feeds(table)) <= sources}


def _not_erased(subject: Subject, tables: set[Node]) -> list[Node]:
    """The registers that depend, after the reset, on more than the tables and writes to them."""
    # These are names, because each clock of the reset has its own copy of an input or a memory.
    allowed = {table.name for table in tables}
    if tables:
        allowed.update(_WRITE_PORTS)

    registers = []
    for register, node in subject.after_reset.items():
        depends_on = {variable.name for variable in node.support}
        if register not in tables and not depends_on <= allowed:
            registers.append(register)
    return registers


def _only_reads_memory(circuit: Circuit, register: Node) -> bool:
    """Whether `register` is the read register of a memory: it is given cells, and nothing else."""
    operations = {_without_casts(load).op for load in circuit.loads(register)}
    return operations == {"read"}


def _without_casts(node: Node) -> Node:
    """The word of which `node` takes some bits, or changes the width or the sign."""
    while node.op in ("wrap", "low_bits", "signed_bits", "floor"):
        (node,) = node.args
    return node


def _search_for_two_values(subject: Subject, registers: list[Node], reset: str) -> Finding:
    """Return "failed" if one of `registers` is seen with two values after the reset, or "unknown".

    `reset` is what the message calls the reset, such as "2 clocks of rst".
    """
    rng = random.Random(0)
    names = [register.name for register in registers]
    for register in registers:
        values = _random_values(subject.circuit, subject.after_reset[register], rng)
        if len(values) > 1:
            message = (
                f"{register.name} is not erased: after {reset} it can be "
                f"{min(values)} or {max(values)}"
            )
            this_one_first = dict.fromkeys([register.name, *names])
            return Finding("failed", message, signals=tuple(this_one_first))
    return Finding("unknown", f"{names[0]} may not be erased by {reset}", signals=tuple(names))


def _random_values(circuit: Circuit, node: Node, rng: random.Random) -> set[int]:
    """Some values that `node` takes when its variables are drawn at random."""
    memory_sizes = {variable.name: memory.size for variable, memory in circuit.memories.items()}

    def draw(variable: Node) -> int | list[int]:
        low, high = variable.span
        value = rng.randint(low, high)
        if variable.name in memory_sizes:
            return [value] * memory_sizes[variable.name]
        return value

    variables = by_number(node.support)
    evaluate = compiled([variables], [node])
    seen = set()
    for _ in range(_RANDOM_STATES):
        (results,) = evaluate([draw(variable) for variable in variables])
        seen.add(results[0])
    return seen


def _search_for_leak(subject: Subject, leaks: list[Node]) -> Finding:
    """Run two cores that power up differently: "failed" if the outputs differ, or "unknown"."""
    circuit = subject.circuit
    names = tuple(
        register.name for register, update in subject.loose.registers.items() if update in leaks
    )
    outputs = list(circuit.outputs.values())
    twins = [Simulation(circuit, outputs, junk=random.Random(seed)) for seed in (1, 2)]
    search = Search(subject, twins)
    for first, second in search.run(random_inputs(subject, _SEARCHED_CLOCKS)):
        if first == second:
            continue
        compared = zip(circuit.outputs, first, second, strict=True)
        port = next(name for name, one, other in compared if one != other)
        message = f"{port} depends on what a memory held before the reset, {search.when}"
        return Finding("failed", message, signals=(*names, port), inputs=search.inputs)
    message = "what a memory held before the reset may reach the outputs"
    return Finding("unknown", message, signals=names)
