"""LeCroy .trc files, in volts, through RigolWFM.

Its common interface joins the segments end to end and keeps the invalid points, so the fields of
the descriptor, WAVEDESC, are used too.
"""

from pathlib import Path
from typing import Any

from numpy.typing import NDArray

from ddc_core.internal.arguments import argument
from ddc_tools.captures._instruments import library, parsing, stored_text
from ddc_tools.captures._names import is_other_than_time
from ddc_tools.captures._problems import EXTREMES, not_against_time, warn, warn_of_rest
from ddc_tools.captures._record import Channel, Rate, ReadOptions, joined, loaded_channel

# Places in the descriptor, in bytes.
_TEMPLATE_AT = 16
_BYTE_ORDER_AT = 34
# The types of record.
_SWEEPS = (0, 1, 7, 8)  # Those that hold samples: single, interleaved, sequence and centred RIS.
_EXTREMA = (6, 9)  # Those of many sweeps, and peak detect.


def read(path: Path, options: ReadOptions) -> list[Channel]:
    """The file's one channel. The acquisitions of a sequence are its segments."""
    with parsing(path, maker="LeCroy", module="lecroy") as lecroy:
        header = lecroy.from_file(str(path)).header
        traces = zip(header.ch, header.channel_data, strict=True)
        name, volts = next((trace.name, values) for trace, values in traces if trace.enabled)
        descriptor = _descriptor(path)
        segment_count = _segments_stored(descriptor)
        if len(volts) != descriptor.wave_array_count or len(volts) % segment_count != 0:
            raise ValueError("its samples do not fill its segments")
    _refuse_what_is_not_samples(descriptor)

    word_bytes = 2 if descriptor.is_16bit else 1
    warn_of_rest(descriptor.wave_array_1_len - (len(volts) * word_bytes))
    sparsing = getattr(descriptor, "sparsing_factor", 1)
    if sparsing > 1:
        warn(
            f"only one point in {sparsing} was saved, and the header's rate may be that of all "
            f"the points: {argument('fs')} settles it"
        )
    rate = Rate.of_interval(header.x_increment, "the LeCroy header")
    segments = _valid_segments(volts, descriptor, length=len(volts) // segment_count)
    return [loaded_channel(name, joined(segments, rate))]


def _descriptor(path: Path) -> Any:
    """The fields of a trace's WAVEDESC block. Each template and byte order has its own parser."""
    data = path.read_bytes()
    data = data[data.index(b"WAVEDESC") :]
    template = "1_0" if data.startswith(b"LECROY_1_0", _TEMPLATE_AT) else "2_3"
    byte_order = "le" if data[_BYTE_ORDER_AT] else "be"
    module = library(f"RigolWFM.lecroy_{template}_{byte_order}_trc", "LeCroy")
    class_name = f"Lecroy{template.replace('_', '')}{byte_order.title()}Trc"  # "Lecroy23LeTrc".
    return getattr(module, class_name).from_bytes(data).wavedesc


def _refuse_what_is_not_samples(descriptor: Any) -> None:
    record_type = int(descriptor.record_type)
    unit = stored_text(descriptor.hor_unit)
    if is_other_than_time(unit):
        raise ValueError(not_against_time(unit))
    if record_type in _EXTREMA or getattr(descriptor, "points_per_pair", 0) > 0:
        raise ValueError(EXTREMES)
    if record_type not in _SWEEPS or descriptor.wave_array_2_len > 0:
        raise ValueError("it holds a spectrum, a histogram or extremes, and not samples")


def _valid_points(descriptor: Any) -> range:
    """The points that were measured. A roll, or a sequence that was stopped, is padded."""
    count = descriptor.wave_array_count
    first = descriptor.first_valid_pnt
    last = descriptor.last_valid_pnt
    if first == last == 0:  # Other programs that write this format leave both out.
        return range(count)
    return range(max(first, 0), min(last + 1, count))


def _segments_stored(descriptor: Any) -> int:
    """How many segments the points divide into, counting any that are only padding."""
    acquired = max(int(descriptor.subarray_count), 1)
    planned = int(descriptor.nom_subarray_count)
    count = descriptor.wave_array_count
    # A sequence that was stopped early may be stored at its planned size. Its valid points then
    # end within the segments that were acquired.
    if planned > acquired and count % planned == 0:
        acquired_points = acquired * (count // planned)
        if _valid_points(descriptor).stop <= acquired_points:
            return planned
    return acquired


def _valid_segments(volts: NDArray[Any], descriptor: Any, *, length: int) -> list[NDArray[Any]]:
    """The valid part of each segment of `length` points that has one."""
    valid = _valid_points(descriptor)
    if not valid:
        raise ValueError("the oscilloscope marks none of its points as valid")
    if len(valid) < len(volts):
        warn(
            f"the oscilloscope marks only points {valid.start} to {valid[-1]} of {len(volts)} as "
            "valid: the rest are left out, and the first valid one is sample 0"
        )
    first_start = valid.start - (valid.start % length)
    return [
        volts[max(start, valid.start) : min(start + length, valid.stop)]
        for start in range(first_start, valid.stop, length)
    ]
