"""What the names of columns, variables and settings mean."""

import math
import re
from collections.abc import Iterable

from ddc_tools._quantities import parse_quantity
from ddc_tools.captures._problems import EXTREMES, not_against_time
from ddc_tools.captures._record import Rate
from ddc_tools.captures._rounding import EXACT, before_single_precision

# Units of time.

_SECONDS_PER_PREFIX = {
    "": 1.0,
    **dict.fromkeys(["m", "milli", "м", "毫"], 1e-3),
    **dict.fromkeys(["u", "µ", "μ", "micro", "mikro", "мк", "微"], 1e-6),  # Micro sign and mu.
    **dict.fromkeys(["n", "nano", "н", "纳"], 1e-9),
    **dict.fromkeys(["p", "pico"], 1e-12),
}
_ANY_PREFIX = "|".join(_SECONDS_PER_PREFIX)
# "s", "ms" or "microseconds", also in German, Russian (U+0441) and Chinese.
_TIME_UNIT = rf"(?P<prefix>{_ANY_PREFIX})(?:s|secs?|seconds?|sekunden?|\u0441|秒)"
# A unit of time that stands alone or ends a name: "ms", "time (ms)", "t_ms", "t/ms".
_TIME_UNIT_AT_END = re.compile(rf"(?:^|[\s(\[_/:]){_TIME_UNIT}\s*[)\]]?$")
# The place between "time" and its unit in "timeUs".
_BEFORE_CAMEL_CASE_UNIT = re.compile(r"(?<=[tT]ime)(?=[MUN][sS]$)")
# "Horizontal Units ms", "xunit: s" or "units = us".
_UNIT_SETTING = re.compile(r"(?:horizontal|[xh])?[ _]?units?\W+(?P<unit>\w+)", re.IGNORECASE)

# What shows that a record is not samples against time.

_HERTZ = r"[kmg]?(?:hz|hertz)"
# "Hz", "Frequency", "Freq. (kHz)" or "f/MHz".
_FREQUENCY = re.compile(rf"(?:.*[\s(\[_/])?{_HERTZ}\W*|freq(?:uency|uenz)?\W*", re.IGNORECASE)
# "Horizontal Units Hz" or "XUnits: Hertz". A bare "Units" may be those of the signal.
_AXIS_IN_HERTZ = re.compile(
    rf"\W*(?:horizontal|[xh])[ _]?units?\W+(?P<unit>{_HERTZ})\b", re.IGNORECASE
)
# Tektronix's "Pt Fmt,ENV" and "Point Format,ENV".
_POINTS_ARE_EXTREMES = re.compile(r"\W*(?:pt|point)[ _](?:fmt|format)\W+env", re.IGNORECASE)

# Names of columns, in lower case.

_UNIT_AFTER_NAME = re.compile(
    r"\s*[(\[][^\d]*[)\]]$"  # Anything in brackets, but for a bus's width.
    rf"|(?:\s+in\s+|\s*[_/:]\s*|\s+){_TIME_UNIT}$"  # " in ms", "_ms", "/ms" or " ms".
)
_TIME_WORDS = (
    r"time|times|timestamps?|time ?stamp|time unit|x[- _]?(?:axis|value)|seconds?|secs?"
    r"|zeit|temps|tiempo|tempo|tid|tijd|czas|čas|aika|idő|zaman|время|时间|時間|시간"
)
_TIME_NAME = re.compile(_TIME_WORDS)
_INDEX_NAME = re.compile(
    r"index|idx|sequence"
    r"|sample[ _]?(?:in (?:buffer|window)|number|num|no\.?|nr\.?|index|#)"
    r"|no\.|nr\.?|#"
    r"|unnamed: 0"  # What pandas calls an index column that it has read back.
)
_BOOKKEEPING_NAME = re.compile(r"trig|trigger|triggered|segment|window|gap")
_NAME_OF_CLOCK_OR_SIGNAL = re.compile(
    r"[txnki]|samples?|points?|row|count|counter|cycle|no"
    rf"|.*(?:\b|_)(?:{_TIME_WORDS})(?:\b|_).*"  # A word for time among others: "elapsed_time".
)

# Settings that give the sample rate.

_RATE_KEY = (
    r"f_?s|f_?samp(?:le)?"
    r"|(?:sampl(?:e|ing)|acquisition)[ _-]?(?:rate|freq(?:uency)?)|samp_rate"
    r"|abtastrate|abtastfrequenz"
)
_INTERVAL_KEY = (
    r"sampl(?:e|ing)[ _-]?(?:interval|period)"
    r"|(?:[xt][ _-]?)?increment|[xt]_?inc|tinterval|dt|wf_increment|delta[ _]?[xt]|xdelta"
    r"|(?-i:Ts)"  # Only in this letter case: "ts" is as a rule a time stamp.
    r"|time[ _]?(?:step|interval)|hresolution|abtastintervall"
    r"|(?:^|(?:x|time|point|sample)[ _-]?)spacing"  # But not "channel spacing".
)
_RATE_SETTING = re.compile(
    r"(?<![^\W_])"  # No letter or digit comes just before the key.
    rf"(?P<key>(?:(?P<rate_key>{_RATE_KEY})|{_INTERVAL_KEY}))"
    # The key may carry the unit, as in "fs (MHz)" or "fs_mhz".
    r"(?:\s*[(\[](?P<bracketed_unit>[^)\]]*)[)\]]|_(?P<suffixed_unit>[kmg]?hz|[munp]?s)\b)?"
    r"[\s:=]+"
    r"(?:ch\d:\s*)?"  # Siglent names the channel before the value.
    r"\+?"
    # The whole part, with its thousands grouped or not, and then a fraction and an exponent.
    r"(?P<value>(?:\d{1,3}(?:[, ]\d{3})+(?![\d,])|\d+)(?:[.,]\d*)?(?:e[-+]?\d+)?)"
    # A word after the value is its unit, unless a colon or an equals sign makes it the next key.
    r"[ \t]*(?P<unit>[^\W\d][\w/]*\b(?!\s*[:=]))?",
    re.IGNORECASE,
)
_COMMAS_GROUP_THOUSANDS = re.compile(r"[1-9]\d{0,2}(,\d{3})+(\.\d*)?")  # "94,290,000.0".
_SINGLE_PRECISION_SHOWS = 8  # From this many digits on, its rounding error shows in a number.
_SAMPLES_PER_SECOND = re.compile(r"samples?/s(ec(ond)?)?$", re.IGNORECASE)


def time_unit(text: str) -> float | None:
    """The unit of time that ends a name such as "Time (ms)" or "t_us", in seconds, or None."""
    name = _BEFORE_CAMEL_CASE_UNIT.sub("_", text.strip()).lower()
    match = _TIME_UNIT_AT_END.search(name)
    return _SECONDS_PER_PREFIX[match["prefix"]] if match else None


def stated_unit(settings: Iterable[str]) -> float | None:
    """The first unit of time in a setting such as "Horizontal Units ms", in seconds, or None."""
    for setting in settings:
        match = _UNIT_SETTING.match(setting)
        seconds = time_unit(match["unit"]) if match else None
        if seconds:
            return seconds
    return None


def is_frequency(text: str) -> bool:
    """Whether a name or a unit, such as "Frequency" or "f (kHz)", is that of a frequency."""
    return _FREQUENCY.fullmatch(text.strip()) is not None


def is_other_than_time(unit: str) -> bool:
    """Whether an instrument's header names a `unit` for its axis, and that is no unit of time."""
    return bool(unit) and time_unit(unit) is None


def refuse_other_than_samples(settings: Iterable[str]) -> None:
    """Raise a `ValueError` if a setting says that the record is a spectrum, or holds extremes."""
    for setting in settings:
        axis = _AXIS_IN_HERTZ.match(setting)
        if axis:
            raise ValueError(not_against_time(axis["unit"]))
        if _POINTS_ARE_EXTREMES.match(setting):
            raise ValueError(EXTREMES)


def role(name: str) -> str | None:
    """What a column or an array holds, as far as its name tells.

    Returns:
        "time"; "index" for sample numbers; "bookkeeping" for a trigger flag and the like; "maybe"
        for a name such as "x" or "count", which only the values can settle; or None for a signal.
    """
    bare = _UNIT_AFTER_NAME.sub("", name.strip().lower())
    has_time_unit = time_unit(name) is not None
    if _TIME_NAME.fullmatch(bare):
        return "time"
    if has_time_unit and bare in ("", "t", "x", "in"):  # "(s)", "t/ms", "x [us]" or "in s".
        return "time"
    if _INDEX_NAME.fullmatch(bare):
        return "index"
    if _BOOKKEEPING_NAME.fullmatch(bare):
        return "bookkeeping"
    if has_time_unit or _NAME_OF_CLOCK_OR_SIGNAL.fullmatch(bare):
        return "maybe"
    return None


def stated_rate(settings: Iterable[str], decimal: str = ".") -> Rate | None:
    """The first sample rate in settings such as "Sample Interval 2e-9" or "fs = 94.29 MHz".

    Args:
        settings: Lines of text, each of which may hold keys and their values.
        decimal: The file's decimal mark.
    """
    matches: list[re.Match[str]] = []
    for setting in settings:
        matches += _RATE_SETTING.finditer(setting)
    # A bare "Spacing" is the vaguest of the keys, so it goes last.
    matches.sort(key=lambda match: match["key"].lower() == "spacing")

    for match in matches:
        hertz = _hertz(match, decimal)
        if hertz is not None and 0 < hertz < math.inf:
            return Rate(hertz, f"{match['key']!r} in the file")
    return None


def _hertz(setting: re.Match[str], decimal: str) -> float | None:
    """The rate for a match of `_RATE_SETTING`, or None if its unit or its value rules one out."""
    value = setting["value"].replace(" ", "")
    if decimal == "." and _COMMAS_GROUP_THOUSANDS.fullmatch(value):
        value = value.replace(",", "")
    else:
        value = value.replace(",", ".")
    unit = setting["unit"] or setting["bracketed_unit"] or setting["suffixed_unit"] or ""

    if setting["rate_key"]:
        unit = _SAMPLES_PER_SECOND.sub("Hz", unit)
        if unit == "mhz":
            unit = "MHz"  # No ADC runs at millihertz.
        try:
            return before_single_precision(parse_quantity(value + unit, "Hz"))
        except (ValueError, ZeroDivisionError):
            return None  # Such as "FS: 2 V", which is a full scale.

    seconds_per_unit = time_unit(unit or "s")
    if seconds_per_unit is None:
        return None
    try:
        hertz = 1 / (float(value) * seconds_per_unit)
    except (ValueError, ZeroDivisionError):
        return None
    hertz = before_single_precision(hertz, _slack_of_digits(value))
    return float(f"{hertz:.15g}")  # This drops the division's rounding error.


def _slack_of_digits(number: str) -> float:
    """The relative error of half a unit in the last digit of `number`, which has no sign.

    A number that is too short to show the rounding of single precision counts as exact, and so does
    one with all the digits of a double.
    """
    digits = number.lower().partition("e")[0].replace(".", "").lstrip("0")
    if not _SINGLE_PRECISION_SHOWS <= len(digits) <= 15:
        return EXACT
    return max(0.5 / int(digits), EXACT)
