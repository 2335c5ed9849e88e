"""The explorer's numbers against closed forms, and the way in which they reach the page."""

import io
import json
import re
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest

from ddc_core.plots import FILTER_COLORS

sphinx = pytest.importorskip("sphinx.application", reason="needs the book extra")
EXTENSIONS = Path(__file__).parents[2] / "book" / "_ext"


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    """A site of two pages, built with the extension."""
    root = tmp_path_factory.mktemp("explorer")
    (root / "book").mkdir()
    (root / "book" / "explorer.rst").write_text(":orphan:\n\nExplorer\n========\n")
    (root / "index.rst").write_text("Front\n=====\n")
    (root / "conf.py").write_text(
        f"import runpy\nsetup = runpy.run_path({str(EXTENSIONS / 'explorer.py')!r})['setup']\n"
    )
    quiet = io.StringIO()
    sphinx.Sphinx(root, root, root / "html", root / "trees", "html", status=quiet).build()
    return root / "html"


@pytest.fixture(scope="module")
def data(site):
    script = (site / "_static" / "explorer-data.js").read_text()
    loaded = json.loads(script.removeprefix("const EXPLORER_DATA = ").removesuffix(";\n"))
    return {entry["ratio"]: entry for entry in loaded["ratios"]}


def test_only_its_own_page_loads_the_explorer(site):
    page = (site / "book" / "explorer.html").read_text()
    assert page.index("explorer-data.js") < page.index("explorer.js") and "explorer.css" in page
    assert "_static/explorer" not in (site / "index.html").read_text()


def test_the_ratios_rise_and_include_the_facilities(data):
    assert list(data) == sorted(data, key=Fraction)
    assert {"7/33", "3/14", "4/11", "4/23", "8/11", "9/13", "1/6", "1/4", "4/17"} <= set(data)


def test_every_ratio_against_closed_forms(data):
    for name, entry in data.items():
        m, n = map(int, name.split("/"))
        delta = 2 * np.pi * m / n
        two, average = entry["designs"]["two-sample none"], entry["designs"]["moving-average none"]
        assert two["noise_gain_db"] == pytest.approx(
            -10 * np.log10(2 * np.sin(delta) ** 2), abs=6e-3
        )
        assert average["noise_gain_db"] == pytest.approx(-10 * np.log10(n), abs=6e-3)
        assert (two["delay_samples"], average["delay_samples"]) == (0.5, (n - 1) / 2)
        assert entry["harmonic_on_signal"] == n - 1

        curve = np.array(two["curve_tenths_db"]) / 10
        f = np.linspace(-0.5, 0.5, len(curve))
        gain = np.abs(np.sin(np.pi * f + delta) / np.sin(delta))
        assert np.abs(curve - 20 * np.log10(np.maximum(gain, 1e-3))).max() < 0.051

        for spur, level, averaged in zip(
            entry["spurs"], two["spurs_db"], average["spurs_db"], strict=True
        ):
            turns = (spur["harmonic"] - 1) * m / n
            assert abs(np.sin(np.pi * (spur["frequency"] - turns))) < 2e-7
            gain = abs(np.sin(np.pi * turns + delta) / np.sin(delta))
            assert level == (None if gain < 1e-9 else pytest.approx(20 * np.log10(gain), abs=0.051))
            assert averaged == (0 if (spur["harmonic"] - 1) % n == 0 else None)


def test_least_squares_against_the_closed_form(data):
    for name, entry in data.items():
        delta = 2 * np.pi * float(Fraction(name))
        lengths = np.arange(2, 60)
        gains = lengths / (lengths**2 - (np.sin(lengths * delta) / np.sin(delta)) ** 2)
        shortest = np.argmax(gains * lengths <= 10**0.1)
        fit = entry["designs"]["least-squares none"]
        assert fit["flags"] == f"--method least-squares --window {lengths[shortest]}"
        assert fit["noise_gain_db"] == pytest.approx(10 * np.log10(gains[shortest]), abs=6e-3)
        assert fit["delay_samples"] == (lengths[shortest] - 1) / 2


def test_least_squares_nulls_every_spur_that_is_not_on_the_signal(data):
    for entry in data.values():
        fit = entry["designs"]["least-squares-rejecting none"]
        on_signal = {abs(spur["harmonic"]) for spur in entry["spurs"] if spur["frequency"] == 0}
        for spur, level in zip(entry["spurs"], fit["spurs_db"], strict=True):
            assert level is None or abs(spur["harmonic"]) in on_signal
        assert np.abs(np.array(fit["zeros"]) @ [1, 1j]).max() < 1.2  # The plot ends there.
    fit = data["7/33"]["designs"]["least-squares-rejecting none"]
    assert fit["flags"] == "--method least-squares --window 8 --reject 0,2,3"
    assert (fit["method"], fit["noise_gain_db"]) == ("least-squares", -8.27)


def test_the_page_offers_every_filter_and_each_has_a_colour(data):
    page = (EXTENSIONS.parent / "explorer.md").read_text(encoding="utf-8")
    menu = page.split('id="explorer-method"')[1].split("</select>")[0]
    designs = data["7/33"]["designs"]
    assert set(re.findall('value="(.*?)"', menu)) == {name.split()[0] for name in designs}
    assert len({FILTER_COLORS[design["method"]] for design in designs.values()}) == 4


def test_every_design_removes_what_it_should(data):
    for entry in data.values():
        assert len(entry["designs"]) == 15
        for name, design in entry["designs"].items():
            image, offset = design["spurs_db"][:2]
            assert image is None
            if name != "least-squares none":  # Its window may happen to be a whole period.
                assert (offset is None) == (name not in ("two-sample none", "notch none"))


@pytest.mark.parametrize(("ratio", "level"), [("4/17", -5.946), ("2/17", 0.841)])
def test_noise_gain_with_the_fir_dc_rejection(data, ratio, level):
    design = data[ratio]["designs"]["two-sample fir"]
    assert design["noise_gain_db"] == pytest.approx(level, abs=6e-3)
    assert design["delay_samples"] == 1.5


def test_phase_step_and_roots_against_closed_forms(data):
    average = data["3/11"]["designs"]["moving-average none"]
    f = np.linspace(-0.5, 0.5, len(average["phase_deg"]))
    for frequency, phase in zip(f, average["phase_deg"], strict=True):
        if abs(frequency) < 0.9 / 11:  # In the main lobe, it is a delay of five samples.
            assert phase == pytest.approx(-360 * 5 * frequency, abs=0.51)
    assert average["phase_deg"].count(None) == 10
    zeros = np.array(average["zeros"]) @ [1, 1j]
    assert sorted(np.rint(np.angle(zeros) * 11 / (2 * np.pi)) % 11) == list(range(1, 11))
    assert average["step_percent"][0] == round(200 / 11)
    assert set(average["step_percent"][10:]) == {100}

    notch, image = data["4/17"]["designs"]["notch none"], np.exp(-4j * np.pi * 4 / 17)
    assert np.array(notch["zeros"]) @ [1, 1j] == pytest.approx([image], abs=1e-4)
    assert np.array(notch["poles"]) @ [1, 1j] == pytest.approx([image * 15 / 16], abs=1e-4)


@pytest.mark.parametrize("divisor", [10, 30, 100])
def test_lowpass_against_closed_forms(data, divisor):
    a = np.exp(-2 * np.pi / divisor)
    low = data["1/4"]["lowpasses"][str(divisor)]
    assert low["poles"] == [[pytest.approx(a, abs=1e-4), 0]]
    assert low["delay_samples"] == pytest.approx(a / (1 - a), abs=1e-3)
    whole = data["1/4"]["designs"]["two-sample none"]["with_lowpass"][str(divisor)]
    assert whole["noise_gain_db"] == pytest.approx(10 * np.log10((1 - a) / 2), abs=6e-3)
    step = 100 * (1 - a ** np.arange(1, len(whole["step_percent"]) + 1))
    assert whole["step_percent"] == pytest.approx(step, abs=0.51)
