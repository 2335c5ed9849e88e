"""The timing of TDMS channels: gaps, rates, units and start times."""

import io
import struct

import numpy as np
import pytest

from captures.instrument_files import needs_the_extra
from ddc_core import Design, Sampling
from ddc_tools.captures import CaptureWarning
from ddc_tools.demod import demodulate

pytestmark = needs_the_extra

TONE = np.cos(2 * np.pi * 7 / 33 * np.arange(330) + 0.4)
NOON = np.datetime64("2024-01-01T12:00:00", "us")


def tdms(*writes):
    """A file with these writes, each a dict from a channel's name to its values and properties."""
    from nptdms import ChannelObject, TdmsWriter

    file = io.BytesIO()
    with TdmsWriter(file) as writer:
        for write in writes:
            writer.write_segment([ChannelObject("g", name, *write[name]) for name in write])
    return file.getvalue()


def timed(microseconds=0, increment=1e-6, **more):
    return {"wf_start_time": NOON + microseconds, "wf_increment": increment, **more}


@pytest.mark.parametrize(
    "later", [timed(660), timed(0), {}, timed(0, wf_start_offset=660e-6), {"wf_increment": 1.0}]
)
def test_writes_that_follow_on_are_one_record(opened, later):
    first = {"a": (TONE, timed(wf_start_offset=0.0))}
    capture = opened(tdms(first, first, {"a": (TONE, later)}))
    assert (len(capture), capture.fs) == (990, 1e6)


def test_stamps_that_are_coarser_than_the_samples_make_no_gap(opened):
    writes = [{"a": (TONE, timed(round(1.32 * k), 4e-9))} for k in range(5)]
    assert len(opened(tdms(*writes))) == 5 * 330


@pytest.mark.parametrize(
    ("later", "fs"),
    [
        (timed(661), 1e6),
        (timed(659), 1e6),
        (timed(10**6), 1e6),
        (timed(0, wf_start_offset=1.0), 1e6),
        (timed(0, 2e-6), 5e5),
        (timed(660, 2e-6), 5e5),
    ],
)
def test_a_gap_or_a_new_increment_starts_a_segment(opened, later, fs):
    first = {"note": (["x", "yz"], {}), "a": (TONE, timed(wf_start_offset=0.0))}
    other = {"b": (TONE[:7].astype("f4"), {})}
    data = tdms(first, other, first, {"a": (TONE, later)}, {"a": (TONE, {})})
    with pytest.raises(ValueError, match=r"sample 660: .* 2 segments"):
        opened(data, "a")
    assert opened(data, "a", segment=0).fs == 1e6
    assert opened(data, "a", skip=660).fs == fs
    assert len(opened(data, "a", segment=1)) == 660


def test_writes_with_no_list_and_several_chunks_are_counted(opened):
    samples = np.tile(TONE, 2).tobytes()
    bare = b"TDSm" + struct.pack("<IIQQ", 0x08, 4712, len(samples), 0) + samples
    data = tdms({"a": (TONE, timed())}) + bare
    assert len(opened(data + tdms({"a": (TONE, timed(990))}))) == 1320
    with pytest.raises(ValueError, match="sample 990: "):
        opened(data + tdms({"a": (TONE, timed(991))}))


def test_an_increment_that_is_set_after_the_samples_holds_for_them(opened):
    for at_first in {}, {"wf_increment": 1.0}, {"wf_increment": 1e-3}:
        data = tdms({"a": (TONE, at_first)}, {"a": (TONE[:0], {"wf_increment": 1e-6})})
        assert opened(data).fs == 1e6


@pytest.mark.parametrize(("increment", "unit"), [(1e-3, "ms"), (1.0, "µs"), (1e-6, "Seconds")])
def test_the_unit_of_the_increment(opened, increment, unit):
    assert opened(tdms({"a": (TONE, timed(0, increment, wf_xunit_string=unit))})).fs == 1e6


def test_an_axis_that_is_not_time(opened):
    data = tdms(
        {
            "a": (TONE, timed()),
            "psd": (TONE, timed(0, 10.0, wf_xunit_string="Hz")),
            "named": (TONE, timed(0, 10.0, wf_xname="Frequency")),
            "angle": (TONE, timed(0, 0.5, wf_xunit_string="deg")),
        }
    )
    assert opened(data, "a").fs == 1e6
    for name in "psd", "named":
        with pytest.raises(ValueError, match="axis is in 'Hz'"):
            opened(data, name)
    with pytest.warns(CaptureWarning, match="'deg'.*`fs`"):
        assert opened(data, "angle").fs is None


def test_a_slash_in_a_name_keeps_the_time_column_and_its_unit(opened):
    times = np.delete(np.arange(331), 100) * 1e-3
    data = tdms({"Time": (times, {"unit_string": "ms"}), "Dev1/ai1": (TONE, {}), "b": (TONE, {})})
    with pytest.raises(ValueError, match="sample 100: 'g/Time' jumps"):
        opened(data, "Dev1/ai1")
    assert opened(data, "ai1", segment=1).fs == 1e6


def test_channels_that_start_apart(opened):
    design = Design(Sampling(7, 33))
    data = tdms({"a": (TONE[1:], timed(1)), "ref": (TONE[:-1], timed(0))})
    with pytest.warns(CaptureWarning, match="'g/a' starts 1 µs after 'g/ref'.* too high"):
        apart = demodulate(opened(data, "a"), design, reference=opened(data, "ref"))
    assert apart.phase_deg == pytest.approx(360 * 7 / 33)
    aligned = demodulate(opened(data, "a", stop=328), design, reference=opened(data, "ref", skip=1))
    assert aligned.phase_deg == pytest.approx(0, abs=1e-6)
