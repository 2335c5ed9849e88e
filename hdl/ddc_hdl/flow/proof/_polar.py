"""A test that the polar stage is still the one whose slices are let off.

Some of that stage's slices are right for reasons that ranges cannot show, so `_meant` names them
instead. An edit ahead of such a slice could make it harmful. So the stage is cut loose at the
registers `i` and `q`, given phasors of every size, and held against its integer model, bit for bit.
This is a test and no proof: the verdict still says that those slices are not checked.
"""

import random
from dataclasses import replace

import numpy as np

from ddc_hdl.flow._ports import Port
from ddc_hdl.flow.proof._finding import Finding
from ddc_hdl.flow.proof._graph import Node, by_number, support_of
from ddc_hdl.flow.proof._regions import POLAR_PORTS
from ddc_hdl.flow.proof._simulation import Simulation
from ddc_hdl.flow.proof._subject import Subject

_PHASORS = 512


def doubt_on_polar_stage(subject: Subject) -> Finding | None:
    """An "unknown" if the core has a polar stage that differs from its model, and else None."""
    polar = subject.claims.polar
    if polar is None:
        return None
    channels = subject.claims.channels
    ports = [
        Port("i", False, polar.iq.bits, channels, signed=True),
        Port("q", False, polar.iq.bits, channels, signed=True),
        Port("amplitude", False, polar.amplitude_bits, channels),
        Port("phase", False, polar.phase_bits, channels, signed=True),
    ]
    lag = len(polar.clocks)
    by_port = zip(ports, _simulated(subject, ports, _PHASORS + lag), strict=True)
    i, q, amplitude, phase = (port.unpacked(values) for port, values in by_port)
    i = i[:-lag].ravel()
    q = q[:-lag].ravel()

    for name, late, due in zip(POLAR_PORTS, (amplitude, phase), polar.model(i, q), strict=True):
        seen = late[lag:].ravel()
        wrong = np.flatnonzero(seen != due)
        if len(wrong):
            n = wrong[0]
            message = (
                f"{name} is {seen[n]} for i = {i[n]} and q = {q[n]}, where the polar stage's model "
                f"has {due[n]}, so the top bits that the stage drops may be needed"
            )
            return Finding("unknown", message, signals=(name,))
    return None


def _simulated(subject: Subject, ports: list[Port], clocks: int) -> list[list[int]]:
    """The values of each of `ports`, while the registers `i` and `q` change on every clock."""
    circuit = subject.running
    outputs = circuit.outputs
    held = by_number(support_of([outputs["i"], outputs["q"]]) & circuit.registers.keys())
    cut_loose = replace(
        circuit,
        inputs=circuit.inputs | {register.name: register for register in held},
        registers={r: update for r, update in circuit.registers.items() if r not in held},
    )
    simulation = Simulation(cut_loose, [outputs[port.name] for port in ports])
    rng = random.Random(0)
    rows = []
    for _ in range(clocks):
        subject.deadline.check()
        rows.append(simulation.clock(_phasor(held, subject.claims.out_bits, rng)))
    return [list(column) for column in zip(*rows, strict=True)]


def _phasor(registers: list[Node], bits: int, rng: random.Random) -> dict[str, int]:
    """A value for each register. The phasors are often at full scale, on an axis or a diagonal."""
    limit = 1 << rng.choice([bits - 1, rng.randrange(bits)])
    size = rng.choice([limit, rng.randint(0, limit), rng.randint(0, limit)])
    values = {}
    for register in registers:
        magnitude = rng.choice([0, size, size, rng.randint(0, size), rng.randint(0, size)])
        low, high = register.span
        values[register.name] = min(max(rng.choice([-1, 1]) * magnitude, low), high)
    return values
