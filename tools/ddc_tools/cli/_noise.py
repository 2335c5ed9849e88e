"""Measure the phase and amplitude noise of a capture file.

Reads what `ddc demod` reads. Prints the mean densities in dBc/Hz and the rms values over a band,
the jitter, and the spurs apart. The filter's response is divided out, and a low-pass or decimator
is left out, so the figures are those of the signal at the ADC.
"""

import argparse
import sys
from dataclasses import replace

from ddc_core.internal.quiet import quietly
from ddc_tools.cli._capture_flags import (
    add_capture_flags,
    held_warnings,
    inputs_from_flags,
    issue_warnings,
    open_channel,
)
from ddc_tools.cli._flags import hertz
from ddc_tools.cli._report import print_json


def _band(text: str) -> tuple[float | None, float | None]:
    """The two ends of LOW:HIGH in Hz. An end that is left out is None."""
    if text.count(":") != 1:
        raise argparse.ArgumentTypeError(f"{text!r} is not LOW:HIGH, such as 10kHz:1MHz")
    low, high = text.split(":")
    return _band_end(low), _band_end(high)


def _band_end(text: str) -> float | None:
    return hertz(text) if text.strip() else None


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the flags of ``ddc noise``."""
    add_capture_flags(parser, method="moving-average")
    add = parser.add_argument_group("noise").add_argument
    add(
        "--band",
        type=_band,
        default=(None, None),
        metavar="LOW:HIGH",
        help="offsets from the carrier, such as 10kHz:1MHz; either may be left out (found)",
    )
    add("--cross", metavar="CHANNEL", help="keep only the noise that this channel shares")
    add("--rf", type=hertz, metavar="HZ", help="give the rms phase as jitter at this frequency")
    add("-o", "--output", metavar="FILE", help="write the spectra, as .csv or .npy")
    add("--plot", metavar="FILE", help="draw the spectra and their rms, as .png, .svg or .pdf")


def run(args: argparse.Namespace) -> int:
    """Measure the noise, print the report and then any warnings, and return 0."""
    from ddc_tools.noise import measure_noise  # Imported late, so that `--help` is quick.

    with held_warnings() as notes:
        with quietly():  # A filter's noise penalty is divided out with its response.
            inputs = inputs_from_flags(args)
        report = measure_noise(
            inputs.capture,
            inputs.design,
            band=args.band,
            reference=inputs.reference,
            cross=open_channel(args, args.cross),
            rf=args.rf,
            output=args.output,
            plot=args.plot,
            span=args.span,
            progress=args.progress,
        )
    # Only the command knows where the design came from, and what opening the file warned of.
    report = replace(
        report,
        fs_source=inputs.fs_source or report.fs_source,
        carrier_found=inputs.carrier,
        warnings=tuple(notes),
    )
    if args.json:
        print_json(report.as_dict())
    else:
        print(report)
    sys.stdout.flush()  # Where both streams go to one file, the warnings come after the report.
    issue_warnings(notes)
    return 0
