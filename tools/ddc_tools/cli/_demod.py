"""Downconvert a capture file.

Reads text, NumPy, MATLAB, HDF5, WAV, SigMF, headerless binary and the instruments' own formats.
Prints a summary of the envelope, warns of what looks wrong, and writes the envelope and a plot if
asked.
"""

import argparse
import json
import warnings
from dataclasses import replace

from ddc_core.design import NoisePenaltyWarning
from ddc_tools.cli._capture_flags import (
    add_capture_flags,
    held_warnings,
    inputs_from_flags,
    issue_warnings,
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the flags of ``ddc demod``."""
    add_capture_flags(parser)
    add = parser.add_argument
    add("-o", "--output", metavar="FILE", help="write the envelope, as .csv or .npy")
    add("--plot", metavar="FILE", help="draw amplitude, phase and spectrum, as .png, .svg or .pdf")


def run(args: argparse.Namespace) -> int:
    """Downconvert the capture, print its summary and then any warnings, and return 0."""
    # These are imported late, so that `--help` is quick.
    from ddc_tools._measurement.carrier_check import near_ratio
    from ddc_tools.demod import demodulate
    from ddc_tools.demod._method import choose_method

    with held_warnings() as notes:
        # `demodulate` warns of this itself, with advice that fits the record.
        warnings.filterwarnings("ignore", "two-sample reconstruction", NoisePenaltyWarning)
        inputs = inputs_from_flags(args)
        design = inputs.design
        method_chosen = None
        if args.method is None and args.preset is None:
            channels = [one for one in (inputs.capture, inputs.reference) if one is not None]
            design, method_chosen = choose_method(design, channels, args.span)
        summary = demodulate(
            inputs.capture,
            design,
            reference=inputs.reference,
            output=args.output,
            plot=args.plot,
            span=args.span,
            progress=args.progress,
        )
    # Reading the flags may have hinted that the carrier is locked. The samples can disprove that.
    if near_ratio(design.sampling, summary.mistuning) is None:
        hint = near_ratio(design.sampling)
        notes = [note for note in notes if note != hint]
    # Only the command knows where the design came from, and what opening the file warned of.
    summary = replace(
        summary,
        fs_source=inputs.fs_source,
        carrier_found=inputs.carrier,
        method_chosen=method_chosen,
        warnings=tuple(notes),
    )
    if args.json:
        print(json.dumps(summary.as_dict(), indent=2), flush=True)
    else:
        print(summary, flush=True)
    issue_warnings(notes)
    return 0
