"""Prove a core's latency, its reset, and that no word wraps, for every input.

Given a folder or a manifest, it reads the Verilog as it is on disk. Given a design, it converts
that first. Each property is proved, failed or unknown, and only three proofs exit with 0.
"""

import argparse
import itertools
import json
import sys
import textwrap
from dataclasses import asdict

from ddc_hdl import Proof, prove
from ddc_tools._quantities import parse_quantity
from ddc_tools.hdl_cli._flags import add_source_flags, manifest_from_flags

_SHOWN_RUNS = 8  # Of equal values, for each port of an input that shows a failure.
_INDENT = " " * 20  # To where the messages start.
_COLUMNS = 100


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the flags of `ddc-hdl prove`."""
    add_source_flags(parser)
    parser.add_argument(
        "--timeout",
        default="300",
        metavar="SECONDS",
        help="what is not decided by then is unknown (300)",
    )


def run(args: argparse.Namespace) -> int:
    """Prove the core and print the findings. Return 0 if all three are proved, and else 1."""
    timeout = parse_quantity(args.timeout, "s")
    with manifest_from_flags(args) as path:
        proof = prove(path, timeout=timeout, progress=_print_progress)
    if args.json:
        print(json.dumps(asdict(proof), indent=2))
    else:
        _print_report(proof)
    return 0 if proof.proved else 1


def _print_progress(line: str) -> None:
    print(line, file=sys.stderr)


def _print_report(proof: Proof) -> None:
    """Print the finding on each property, and under a failure the ports that are not always 0."""
    outcome = "PROVED" if proof.proved else "NOT PROVED"
    print(f"{outcome} {proof.module}.v")
    for name, finding in proof.properties.items():
        summary, *details = finding.message.split("\n")
        print(f"  {name:8} {finding.verdict:8} {summary}")
        for line in details:
            print(textwrap.fill(_INDENT + line, _COLUMNS, subsequent_indent=_INDENT + "  "))
        for port, values in finding.inputs.items():
            if any(values):
                print(f"{_INDENT}{port}: {_in_short(values)}")
    if proof.proved:
        print("The proof does not check the outputs' values: ddc-hdl verify does.")
    if any(finding.inputs for finding in proof.properties.values()):
        print(
            "The inputs start after a reset, and (n) is a count of clocks. --json has them whole."
        )


def _in_short(values: tuple[int, ...]) -> str:
    """The first few runs of equal values, each with its length: 5, 5, 5, 0 is "5 (3), 0"."""
    runs = []
    for value, repeats in itertools.groupby(values):
        clocks = len(list(repeats))
        runs.append(f"{value} ({clocks})" if clocks > 1 else str(value))
    shown = runs[:_SHOWN_RUNS]
    if len(runs) > _SHOWN_RUNS:
        shown.append("...")
    return ", ".join(shown)
