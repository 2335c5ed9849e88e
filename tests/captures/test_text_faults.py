"""Lost samples and jumps in time are refused by line, and the flag that is named settles each."""

import numpy as np
import pytest

from ddc_core import Sampling, simulate_adc
from ddc_tools.captures import CaptureWarning

X = [5, -3, 8, -1, 4, -7, 2, 6]
LOST = ["", "-", "∞", "-∞", "NaN", "inf", "XX", "1X", "#N/A", "#DIV/0!", "1.2.3", "12q", "9.9E+37"]


@pytest.mark.parametrize("row", [0, 3, 7])
@pytest.mark.parametrize("cell", [*LOST, "oops"])
@pytest.mark.parametrize("header", ["time,p,q\n", ""])
def test_a_bad_sample_blocks_only_its_own_channel(opened, header, cell, row):
    text = header + "".join(f"{k}.0e-6,{cell if k == row else x},{-x}\n" for k, x in enumerate(X))
    with pytest.raises(ValueError, match=f"line {row + 1 + bool(header)}: "):
        opened(text, 0)
    assert opened(text, 1).read().tolist() == [-x for x in X]
    options, rest = ({"skip": row + 1}, X[row + 1 :]) if row < 7 else ({"stop": 7}, X[:7])
    assert opened(text, 0, **options).read().tolist() == rest


@pytest.mark.parametrize("row", [0, 3, 7])
@pytest.mark.parametrize("cell", ['""', *LOST[1:]])
@pytest.mark.parametrize("header", ["probe\n", ""])
def test_a_bad_sample_in_a_lone_column(opened, header, cell, row):
    text = header + "".join(f"{cell if k == row else x}\n" for k, x in enumerate(X))
    with pytest.raises(ValueError, match=f"line {row + 1 + bool(header)}: "):
        opened(text)


@pytest.mark.parametrize(
    ("text", "line"),
    [
        ("p,q\noops,1\n2,3\n-4,5\n", 2),
        ("oops,1\n2,3\n-4,5\n", 1),
        ("p,q\nabout 2.5,1\n2,3\n-4,-5\n", 2),
        ("p,q\nno data,1\n2,3\n-4,-5\n", 2),
        ("probe\nabout 2.5\n2\n-4\n", 2),
        ("p,q\ngarbage\n2,3\n-4,-5\n", 2),
        ("p,q\nbad,bad\n2,3\n-4,5\n", 2),
        ("p,q\n1\n2,3\n-4,5\n", 2),
        ("p,q\n2,3\n-4,5\noops,1\n", 4),
        ("p,q\n2,3\n-4,5\n6", 4),
        ("p,q\n2,3\n-4,5,6,7\n8,9\n1,1\n", 3),
        ("p q r\n2 3 4\n-4 5\n8 9 1\n", 3),
        ("p,q\n2,3\n-4,5\np,q\n8,9\n", 4),
        ("probe\n2\noops\n-4\n5\n", 3),
        ("probe\n2\n-4\n5\noops\n", 5),
        ("1.5\n2.5\n3,5\n1.5\n0.5\n", 3),
    ],
)
def test_a_broken_row_is_never_a_title_or_a_footer(opened, text, line):
    with pytest.raises(ValueError, match=rf"line {line}: .*`(skip|stop|data_line)=\d"):
        opened(text, 0)


@pytest.mark.parametrize("negative", ["({})", "{}-"])
def test_rows_in_an_accountants_notation_are_not_passed_over(opened, negative):
    cell = negative.format(7)
    text = "p,q,r,s\n" + f"5,{cell},{cell},{cell}\n" * 3 + "1,2,3,4\n" * 3
    assert opened(text, "p").read().tolist() == [5, 5, 5, 1, 1, 1]
    for content, channel, line in (text, "q", 2), (f"{cell}\n2\n3\n", None, 1):
        with pytest.raises(ValueError, match=f"line {line}: .* is not a sample"):
            opened(content, channel)


def test_a_word_under_a_lone_name_is_remarked_on(opened):
    with pytest.warns(CaptureWarning, match="line 2, 'oops'.*`data_line=3`"):
        opened("probe\noops\n2\n-4\n")
    with pytest.warns(CaptureWarning, match="line 1, 'about 2.5'"):
        opened("about 2.5\n2\n-4\n")
    assert opened("probe\noops\n2\n-4\n", data_line=3).read().tolist() == [2, -4]


@pytest.mark.parametrize("text", ["0,1\n" + "5,-3\n2,8\n" * 5, "0\n" + "0.5\n-1.0\n" * 5])
def test_a_first_row_that_may_number_the_columns(opened, text):
    with pytest.warns(CaptureWarning, match="`data_line=2` if so"):
        opened(text, 0)
    assert [len(opened(text, 0, data_line=line)) for line in (1, 2)] == [11, 10]


def column(values):
    return "".join(f"{value}\n" for value in values)


def tone(m, n, degrees, count=200):
    y = 25000 * np.exp(1j * np.radians(degrees))
    return simulate_adc(Sampling(m, n), count, y, harmonics={2: 0.05}, noise=3, bits=16).tolist()


@pytest.mark.parametrize(("heading", "could"), [(0, "as pandas does"), (200, "count the samples")])
def test_a_number_that_heads_a_column_is_refused(opened, heading, could):
    x = tone(7, 33, 23)
    with pytest.raises(ValueError, match=f"line 1: {heading} does not fit.*{could}.*`data_line=2`"):
        opened(column([heading, *x]))
    assert opened(column([heading, *x]), data_line=2).read().tolist() == x
    assert opened(column([heading, *x]), skip=1).read().tolist() == x


def test_a_first_zero_that_fits_is_kept_but_proves_nothing(opened):
    """At 1/4, a sine from its first 0 on is also a cosine under the heading 0."""
    x = [0, 9, 0, -9] * 50
    with pytest.warns(CaptureWarning, match="`data_line=2` if so"):
        assert opened(column(x)).read().tolist() == x
    assert opened(column(x), data_line=1).read().tolist() == x
    assert opened(column(["probe", *x])).read().tolist() == x


def test_a_unit_of_time_that_is_a_guess(opened):
    text = timed(np.arange(50) / 20, "{:.2f}", "Time")
    with pytest.warns(CaptureWarning, match=r"seconds are a guess.* 20 Hz.* 20 kHz.*`fs`"):
        assert opened(text).fs == 20
    assert opened(text, fs=2e4).fs == 2e4
    assert opened("Sample rate: 20 Hz\n" + text).fs == 20


def test_a_channel_that_starts_late_is_told_how_far_to_skip(opened):
    text = "x-axis,1\nsecond,Volt\n-2e-6,\n-1e-6,\n0,0.5\n1e-6,0.25\n"
    with pytest.raises(ValueError, match=r"line 3: the sample is missing.*`skip=2` "):
        opened(text)
    assert opened(text, skip=2).read().tolist() == [0.5, 0.25]


def timed(times, form="{:.6e}", name="Time (s)"):
    return f"{name},v\n" + "".join(f"{form.format(t)},{X[k % 8]}\n" for k, t in enumerate(times))


@pytest.mark.parametrize(
    ("name", "form", "step"),
    [("Time (s)", "{:.6e}", 1e-8), ("t (ms)", "{:.0f}", 1), ("index", "{:.0f}", 1)],
)
@pytest.mark.parametrize("lost", [1, 20, 38])
def test_one_lost_row_is_a_jump(opened, name, form, step, lost):
    text = timed(np.delete(np.arange(40), lost) * step, form, name)
    with pytest.raises(
        ValueError, match=rf"line {lost + 2}: .*jumps.*`segment`.*`ignore_time=True`"
    ):
        opened(text)
    assert len(opened(text, segment=0)) == lost
    assert len(opened(text, segment=1)) == 39 - lost
    assert len(opened(text, ignore_time=True)) == 39


def test_segments_with_time_jumping_back(opened):
    text = timed(np.tile(np.arange(-2, 4), 3) * 1e-6)
    with pytest.raises(ValueError, match=r"line 8: .*3 segments"):
        opened(text)
    capture = opened(text, segment=1)
    assert (capture.read().tolist(), capture.fs) == ((X + X)[6:12], 1e6)
    with pytest.raises(ValueError, match="no `segment=3`"):
        opened(text, segment=3)
    with pytest.raises(ValueError, match="3 segments"):
        opened(text.partition("\n")[2])


def test_a_heading_that_comes_again_is_no_segment(opened):
    text = timed(np.arange(8) * 1e-6)
    text = f"{text}Samples,8\n{text.replace(',5', ',9')}"
    assert opened(text, segment=1).read().tolist() == [9, *X[1:]]
    with pytest.raises(ValueError, match="no `segment=2`"):
        opened(text, segment=2)


def test_an_unknown_unit_of_time_gives_no_rate(opened):
    with pytest.warns(CaptureWarning, match=r"'\(min\)' is not known.*`fs`"):
        assert opened(timed(np.arange(9) / 4, name="Time (min)")).fs is None


def test_a_rounded_setting_yields_to_the_time_column(opened):
    text = "Delta_X,0.000333\n" + timed(np.arange(300) / 3000, "{:.6f}", "X_Value")
    assert opened(text).fs == 3000


def test_times_with_more_digits_than_a_double_are_no_jumps(opened):
    text = timed([1_700_000_000 * 10**9 + 10 * k for k in range(2000)], "{}", "time_ns")
    assert opened(text).fs == pytest.approx(1e8, rel=1e-3)


def test_a_logic_analysers_windows_are_segments(opened):
    text = "Sample in Buffer,Sample in Window,TRIGGER,d\n"
    text += "".join(f"{k},{k % 4},0,{x}\n" for k, x in enumerate(X))
    with pytest.raises(ValueError, match="line 6: 'Sample in Window' jumps from 3 to 0"):
        opened(text)
    assert opened(text, segment=1).read().tolist() == X[4:]


def test_a_repeated_row_and_an_unreadable_time_are_refused(opened):
    with pytest.raises(ValueError, match="line 12: "):
        opened(timed(np.insert(np.arange(40), 10, 9) * 1e-6))
    with pytest.raises(ValueError, match=r"line 5: .*no number.*`ignore_time=True`"):
        opened(timed(np.arange(9) * 1e-6).replace("3.000000e-06", "?"))


@pytest.mark.parametrize(
    ("form", "start", "fs"),
    [("{:.6f}", 0, 2.5e6), ("{:.6f}", 0, 4e7), ("{:.6f}", 0, 7e5), ("{:.2e}", -1e-3, 1e6)],
)
def test_rounded_times_are_no_jumps(opened, form, start, fs):
    times = start + np.arange(3000) / fs
    assert opened(timed(times, form)).fs == pytest.approx(fs, rel=1e-3)
    with pytest.raises(ValueError, match="jumps"):
        opened(timed(np.delete(times, np.s_[1000:1200]), form))


def test_where_the_rate_comes_from(opened):
    text = timed(np.arange(50) * 1e-6)
    assert opened(text).fs_source == "the time column 'Time (s)'"
    assert opened(text.replace(" (s)", "")).fs_source.endswith("taken as seconds")
    assert (opened(text, fs=3e6).fs, opened(text, fs=3e6).fs_source) == (3e6, "`fs`")
    with pytest.warns(CaptureWarning, match="is 1 MHz, from the time column.*2 MHz.*`fs`"):
        assert opened("Sample Rate,2 MSa/s\n" + text).fs == 1e6


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "empty"),
        ("time,probe\n", "no table of numbers"),
        ("1 us,0.5 V\n2 us,0.3 V\n3 us,0.1 V\n", "no table of numbers"),
        ("\n\n", "no table of numbers"),
        (np.arange(-500, 500, dtype="<i2").tobytes(), "`dtype`"),
        (b"\x1f\x8b\x08\0\0", "compressed"),
    ],
)
def test_what_is_no_table(opened, content, message):
    with pytest.raises(ValueError, match=message):
        opened(content)


def test_the_cause_is_named_where_no_cell_is_a_sample(opened):
    with pytest.raises(ValueError, match=r"plain numbers, and line 2 is '0e-6,0\.5 V'"):
        opened("Time (s),CH1\n" + "".join(f"{k}e-6,0.5 V\n" for k in range(20)))
    with pytest.raises(ValueError, match=r"'0,25' is not a sample unless .*`decimal='comma'`"):
        opened("Time (s);CH1\n" + "".join(f"{k}.0e-6;0,25\n" for k in range(20)))
