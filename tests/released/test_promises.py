"""A program written against a release still works. Each JSON file here records one release."""

import json
from pathlib import Path

import pytest

from hdl.support import simulator
from pages import ROOT
from released import surface

RELEASES = {p.stem: json.loads(p.read_text()) for p in Path(__file__).parent.glob("*.json")}


def recorded(part):
    return [
        pytest.param(name, old, id=f"{commit} {name}", marks=[pytest.mark.release] * slow(name))
        for commit, release in sorted(RELEASES.items())
        for name, old in release[part].items()
    ]


def slow(name):
    return name.startswith("ddc-hdl synth --")


def accepts(new, old):
    """Whether each call that fitted the arguments `old` means the same under `new`."""
    # Every old call gave a required argument, so a default that it has gained is never used.
    new = [each.partition("=")[0] if each.partition("=")[0] in old else each for each in new]
    in_order = [argument for argument in old if not argument.startswith("*")]
    before, now = ({argument.lstrip("*") for argument in each} for each in (old, new))
    optional = all("=" in added for added in now - before)
    return new[: len(in_order)] == in_order and before <= now and optional


@pytest.mark.parametrize(
    ("new", "fits"),
    [
        (["x", "fs=1", "*top=3"], True),
        (["x", "fs=1", "more=0", "*top=3", "*other=2"], True),
        (["x=None", "fs=1", "*top=3"], True),
        (["x", "fs", "*top=3"], False),
        (["x", "fs=2", "*top=3"], False),
        (["fs=1", "x", "*top=3"], False),
        (["x", "*fs=1", "*top=3"], False),
        (["x", "fs=1", "*top=4"], False),
        (["x", "fs=1"], False),
        (["x", "fs=1", "*top=3", "*needed"], False),
    ],
)
def test_what_counts_as_a_break(new, fits):
    assert accepts(new, ["x", "fs=1", "*top=3"]) is fits


@pytest.mark.parametrize(("module", "old"), recorded("names"))
def test_names_and_arguments(module, old):
    new = surface.names(module)
    assert set(old) - set(new) == set()
    assert {x: new[x] for x in old if old[x] is not None and not accepts(new[x], old[x])} == {}


@pytest.mark.parametrize(("command", "old"), recorded("flags"))
def test_flags(command, old):
    assert set(old) - set(surface.flags(command)) == set()


@pytest.mark.parametrize(("report", "old"), recorded("keys"))
def test_json_keys(report, old):
    if report.startswith("ddc-hdl verify"):
        simulator()
    assert set(old) - set(surface.keys(report, ROOT)) == set()


@pytest.mark.parametrize(("chapter", "old"), recorded("parameters"))
def test_chapter_parameters(chapter, old):
    assert set(old) - set(surface.parameters(ROOT / "book" / f"{chapter}.ipynb")) == set()
