"""The comment at the top of the Verilog and the VHDL."""

import textwrap
from collections.abc import Mapping
from typing import Any

from ddc_hdl._core import Core

_LABEL_COLUMNS = 14
_LINE_COLUMNS = 76

# The name, direction and meaning of the ports of each option. Braces take the manifest's entries.
_OPTIONAL_PORTS = {
    "sync": [
        ("sync", "in", "high with a valid sample: the next valid sample is k = 0"),
        ("sync_error", "out", "a pulse after a sync that was out of step"),
    ],
    "tunable": [
        ("coef_write", "in", "write coef_data to coef_address in the spare table"),
        ("coef_address", "in", "{coef_address_bits} bits"),
        ("coef_data", "in", "{coef_data_bits} bits"),
        ("coef_commit", "in", "a pulse: swap the spare table in at a coming k mod N = 0"),
        ("coef_pending", "out", "high until then; writes and commits are ignored meanwhile"),
        ("", "", "rst cancels a commit, and the next commit swaps in its writes"),
    ],
    "polar": [
        ("polar_valid", "out", "a pulse with amplitude and phase, at clock {polar_latency_clocks}"),
        ("amplitude", "out", "unsigned, {amplitude_bits} bits, {amplitude_frac_bits} fractional"),
        ("phase", "out", "signed, {phase_bits} bits; its range is one turn"),
    ],
}


def labelled(label: str, text: str, columns: int = _LINE_COLUMNS) -> list[str]:
    """`text`, wrapped into lines of so many `columns`, with `label` in the first line's margin."""
    return textwrap.wrap(
        text,
        columns,
        initial_indent=label.ljust(_LABEL_COLUMNS),
        subsequent_indent=" " * _LABEL_COLUMNS,
    )


def header(core: Core, manifest: Mapping[str, Any]) -> list[str]:
    """All the lines of the header, in ASCII and with no comment marks."""
    lines = summary(core, manifest)

    lines += ["", "Ports"]
    for name, direction, meaning in _ports(core, manifest):
        lines.append(f"  {name:<14}{direction:<5}{meaning}")

    lines += ["", "Words (bits, and fractional bits). No input can overflow any inside."]
    lines += ["A word that is always small can have more fractional bits than bits."]
    for name, (bits, frac_bits) in core.words.items():
        lines.append(f"  {name:<16}{bits:>3} {frac_bits:>3}")

    lines += [
        "",
        "Yosys 0.71 maps this wrongly for Xilinx, with no warning, unless you run",
        '"scratchpad -set xilinx_dsp.multonly 1" ahead of synth_xilinx.',
        "",
        f"Generated from MyHDL by {manifest['generator']}. Do not edit it; make it again with",
        f"  {manifest['command']}",
    ]
    return lines


def summary(core: Core, manifest: Mapping[str, Any]) -> list[str]:
    """The header's first lines, which the command prints too: design, poles, scaling, latency."""
    lines = [f"The digital downconverter {manifest['module']}", ""]
    lines += _design_lines(core, fs=manifest["design"]["fs"])
    lines += _scaling_lines(core)
    lines += _latency_lines(core, group_delay=manifest["group_delay_samples"])
    if core.channels > 1:
        layout = f"{core.channels}, side by side in each port, channel 0 lowest"
        lines += labelled("Channels", layout)
    if core.lanes > 1:
        lanes = (
            f"{core.lanes} consecutive samples of each channel come with each adc_valid, the "
            "earliest lowest. The latency counts from the clock of an output's last sample."
        )
        lines += labelled("Lanes", lanes)
    tuner = core._chain.tuner
    if tuner:
        what_changes = "each channel's gain and phase"
        if tuner.retunes:
            what_changes += f", and the ratio up to N = {core.max_n}"
        lines += labelled("Tunable", f"{what_changes}: see ddc-hdl tune")
    return lines


def _design_lines(core: Core, fs: float | None) -> list[str]:
    """The design with its sample rate `fs` in Hz, if it has one, and each stage's own notes."""
    chain = core._chain
    description = str(core.design)
    if fs:
        description += f"; sample rate {fs:.10g} Hz"
    lines = labelled("Design", description)

    notch_became_two_sample = chain.design.method != core.design.method
    for stage in chain.stages:
        if stage is chain.filter and notch_became_two_sample:
            lines += labelled("Notch", "pole at 0: r = 0, which is two-sample reconstruction")
        for label, text in stage.notes.items():
            lines += labelled(label, text)
    return lines


def _scaling_lines(core: Core) -> list[str]:
    zero = f"{core._chain.options.adc_zero} + " if core.offset_binary else ""
    lines = labelled("Scaling", f"adc = {zero}A cos(2 pi k {core.design.sampling} + phi) gives")
    lines += labelled("", f"(i + j q) / 2^{core.out_frac_bits} = A exp(j phi), in ADC counts.")
    lines += labelled("", "Sample k = 0 is the first valid one after reset.")
    return lines


def _latency_lines(core: Core, group_delay: float) -> list[str]:
    """The latency, the filter's `group_delay` in samples, and the work of each clock."""
    chain = core._chain
    unit = "clocks" if core.latency_clocks > 1 else "clock"
    lines = labelled(
        "Latency",
        f"{core.latency_clocks} {unit}, with or without gaps, counting the rising edge that takes "
        f"a sample as 1. The filter's group delay of {group_delay:g} samples comes on top.",
    )
    schedule = list(chain.schedule)
    if chain.polar:
        schedule += [f"polar: {work}" for work in chain.polar.clocks]
    margin = " " * _LABEL_COLUMNS
    for number, work in enumerate(schedule, start=1):
        lines.append(f"{margin}clock {number}  {work}")
    return lines


def _ports(core: Core, manifest: Mapping[str, Any]) -> list[tuple[str, str, str]]:
    """The name, the direction and the meaning of each of the core's ports."""
    decimate = core.design.decimate
    kept = "every sample"
    if decimate > 1:
        kept = f"the samples {decimate - 1}, {2 * decimate - 1}, ..."

    overflow = "always low: no input can overflow i or q"
    if core._chain.output.clips:
        full_scale = 2.0 ** (core.out_bits - core.out_frac_bits - 1)
        overflow = f"high with iq_valid if i or q was clipped, at {full_scale:g} counts"

    output_word = f"signed, {core.out_bits} bits, {core.out_frac_bits} fractional"
    adc_word = f"signed, {core.adc_bits} bits"
    if core.offset_binary:
        adc_word = f"offset binary, {core.adc_bits} bits"
    holds = "a sample"
    if core.lanes > 1:
        adc_word = f"{core.lanes} lanes, each {adc_word}"
        holds = f"{core.lanes} samples"
    ports = [
        ("clk", "in", "rising edge"),
        ("rst", "in", "synchronous, active high; needed before the first sample"),
        ("adc_valid", "in", f"adc holds {holds}; it may on every clock"),
        ("adc", "in", f"{adc_word}; every value is allowed"),
        ("iq_valid", "out", f"a pulse with the output for {kept}"),
        ("i, q", "out", f"{output_word}; held until the next"),
        ("overflow", "out", overflow),
    ]
    for option, its_ports in _OPTIONAL_PORTS.items():
        if manifest[option]:
            for name, direction, meaning in its_ports:
                ports.append((name, direction, meaning.format_map(manifest)))
    return ports
