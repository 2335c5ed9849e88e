"""Give the writes that change a tunable core's gain, phase or ratio while it runs.

Put them on coef_address and coef_data while coef_pending is low, then pulse coef_commit. They
replace a channel's whole table, so they do not add to an earlier change.

A table is right for one ratio only. A tune of all channels moves the core to --ratio. For one
channel of several, --ratio must be the ratio that the core already runs at.
"""

import argparse
import json
import sys
from pathlib import Path

from ddc_core import Sampling
from ddc_hdl import tune
from ddc_hdl.internal import cores
from ddc_tools.cli._flags import _ratio
from ddc_tools.hdl_cli._flags import find_manifest


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("source", type=Path, metavar="PATH", help="a folder or manifest that convert wrote")
    add("--name", help="which core, if the folder holds several")
    add("--channel", type=int, metavar="C", help="only this one (all)")
    add("--gain", type=_numbers, default=1.0, metavar="G", help="0 to 2, or G0,G1,… by channel (1)")
    add("--phase", type=_numbers, default=0.0, metavar="DEGREES", help="to add, likewise (0)")
    add("--ratio", type=_ratio, metavar="M/N", help="that the tables are for (the design's)")
    add("--json", action="store_true", help="report in JSON")


def _numbers(text: str) -> list[float]:
    """The numbers in a list such as "1,0.9" or "10deg,-20°"."""
    words = [word.strip().removesuffix("deg").removesuffix("°") for word in text.split(",")]
    try:
        return [float(word) for word in words]
    except ValueError:
        message = f"{text!r} is not a number, or numbers with commas between them"
        raise argparse.ArgumentTypeError(message) from None


def run(args: argparse.Namespace) -> int:
    path = find_manifest(args.source, args.name)
    writes = tune(
        path, channel=args.channel, gain=args.gain, phase_deg=args.phase, ratio=args.ratio
    )
    manifest = cores.load(path)
    ratio = str(Sampling(*args.ratio)) if args.ratio else manifest["design"]["ratio"]
    if args.json:
        print(json.dumps({"module": manifest["module"], "ratio": ratio, "writes": writes}))
        return 0

    address_digits = cores.hex_digits(manifest["coef_address_bits"])
    data_digits = cores.hex_digits(manifest["coef_data_bits"])
    print(
        f"{len(writes)} writes for the ratio {ratio}, as address and data; then pulse coef_commit.",
        file=sys.stderr,
    )
    for address, data in writes:
        print(f"0x{address:0{address_digits}x} 0x{data:0{data_digits}x}")
    return 0
