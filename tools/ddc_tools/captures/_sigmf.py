"""Real-valued SigMF recordings, as a pair of files or as an archive.

A recording is a description in JSON (.sigmf-meta) and the samples (.sigmf-data). An archive
(.sigmf) is a tar file that holds both.
"""

import hashlib
import itertools
import json
import re
import tarfile
from dataclasses import dataclass
from datetime import datetime
from fractions import Fraction
from pathlib import Path
from typing import Any, NamedTuple

from ddc_core.internal import checks
from ddc_core.internal.arguments import argument
from ddc_tools.captures._binary import interleaved_channels, stored_frames
from ddc_tools.captures._problems import check_size, damaged, warn
from ddc_tools.captures._record import Channel, Rate, ReadOptions
from ddc_tools.captures._rounding import before_single_precision
from ddc_tools.progress import progress_bar

_BYTES_AT_A_TIME = 2**22

_DATATYPE = re.compile(
    r"[rc]"  # Real or complex.
    r"([iu]8(_[lb]e)?"  # Single bytes need no byte order,
    r"|([iu](16|32)|f(32|64))_[lb]e)"  # and wider integers and floats do.
)
_DATETIME = re.compile(r"(?P<whole>[\d-]{10}T[\d:]{8})(?:\.(?P<fraction>\d+))?Z")
_LEAVES_THE_FOLDER = re.compile(r"[/\\:]")  # The marks of a path or a drive, in a file's name.


@dataclass(frozen=True, kw_only=True)
class _SigmfDescription:
    """What is needed from a recording's description.

    Attributes:
        fields: Its "global" object, as it stands.
        datatype: The type of the samples, such as "ri16_le".
        channel_count: How many channels are interleaved.
        header_bytes: For each segment (SigMF calls it a capture), the bytes before its samples.
        trailing_bytes: The bytes after the last sample.
        rate: The sample rate, if it is stated.
        first_sample: The number of the file's first sample, in a recording that spans files.
        starts: The number of the sample at which each segment starts.
        breaks: Those of `starts` before which samples may have been lost.
    """

    fields: dict[str, Any]
    datatype: str
    channel_count: int
    header_bytes: list[int]
    trailing_bytes: int
    rate: Rate | None
    first_sample: int
    starts: list[int]
    breaks: list[int]


class _SigmfData(NamedTuple):
    """Where the samples are: `size` bytes of the file `path`, from byte `offset` on."""

    path: Path
    offset: int
    size: int


def read_sigmf(path: Path, options: ReadOptions) -> list[Channel]:
    """The channels of a recording. `path` is its archive, or either file of its pair."""
    from sigmf.sigmffile import dtype_info

    is_data = path.suffix.lower() == ".sigmf-data"
    meta_path = _partner(path, ".sigmf-meta") if is_data else path
    if not meta_path.is_file():
        raise ValueError(
            f"its description {meta_path.name} is missing: supply it, or give {argument('dtype')}"
        )
    if path.suffix.lower() == ".sigmf":
        text, data = _open_archive(path)
        description = _parse(text)
    else:
        check_size("the description", meta_path.stat().st_size)
        description = _parse(meta_path.read_bytes())
        usual_path = path if is_data else _partner(path, ".sigmf-data")
        data = _data_beside(usual_path, description.fields.get("core:dataset"))

    dtype = dtype_info(description.datatype)["sample_dtype"]
    header_bytes = sum(description.header_bytes)
    frames = stored_frames(
        data.path,
        offset=data.offset + header_bytes,
        size=data.size - header_bytes - description.trailing_bytes,
        channel_count=description.channel_count,
        dtype=dtype,
    )
    if "core:sha512" in description.fields:
        _check_sha512(data, str(description.fields["core:sha512"]), options.progress)

    origin = _origin(description, count=frames.shape[0])
    # Mid-scale stands for zero, unless the caller says what the words are.
    is_offset_binary = dtype.kind == "u" and options.bits is None
    return interleaved_channels(
        frames,
        rate=description.rate,
        breaks=[start - origin for start in description.breaks],
        coding="offset" if is_offset_binary else None,
        files=(meta_path, data.path),
    )


def _partner(path: Path, suffix: str) -> Path:
    """The other file of `path`'s pair, whose `suffix` may be in upper case. It need not exist."""
    lower = path.with_suffix(suffix)
    upper = path.with_suffix(suffix.upper())
    if upper.is_file() and (path.suffix.isupper() or not lower.is_file()):
        return upper
    return lower


def _parse(text: bytes) -> _SigmfDescription:
    """Read a description, and refuse one that is damaged or describes what cannot be read."""
    with damaged("SigMF"):
        meta = json.loads(text)
        fields = dict(meta["global"])
        segments = [dict(segment) for segment in meta.get("captures", [])]
        datatype = fields["core:datatype"]
        if not _DATATYPE.fullmatch(datatype):
            raise ValueError(f"no such datatype: {datatype}")
        rate = _rate(fields)
        description = _SigmfDescription(
            fields=fields,
            datatype=datatype,
            channel_count=_whole_field(fields, "num_channels", least=1),
            trailing_bytes=_whole_field(fields, "trailing_bytes"),
            header_bytes=[_whole_field(segment, "header_bytes") for segment in segments],
            rate=rate,
            first_sample=_whole_field(fields, "offset"),
            starts=[_whole_field(segment, "sample_start") for segment in segments],
            breaks=_breaks(segments, rate),
        )
    if datatype.startswith("c"):
        raise ValueError(f"it is complex ({datatype}): the input must be real, as an ADC gives it")
    if any(description.header_bytes[1:]):
        raise ValueError("it has headers between its samples: save it as a conforming dataset")
    return description


def _whole_field(fields: dict[str, Any], name: str, least: int = 0) -> int:
    """The field "core:" + `name`, a whole number of at least `least`, which is also its default."""
    return checks.whole(name, fields.get(f"core:{name}", least), least)


def _rate(fields: dict[str, Any]) -> Rate | None:
    hertz = fields.get("core:sample_rate")
    if hertz is None:
        return None
    return Rate(
        before_single_precision(checks.positive("sample_rate", hertz)), "the SigMF metadata"
    )


def _breaks(segments: list[dict[str, Any]], rate: Rate | None) -> list[int]:
    """The starts of the segments that do not follow on from the one before.

    A segment's global index is its start as the receiver counted, lost samples included. Without
    one, the specification takes no sample as lost. The segment then follows on, unless the receiver
    was retuned or the times show a gap.
    """
    breaks = []
    for before, segment in itertools.pairwise(segments):
        follows_on = _lost_before(segment) == _lost_before(before)
        if follows_on and "core:global_index" not in segment:
            follows_on = not _is_retuned(before, segment) and not _has_gap(before, segment, rate)
        if not follows_on:
            breaks.append(_whole_field(segment, "sample_start"))
    return breaks


def _lost_before(segment: dict[str, Any]) -> int:
    """How many samples the receiver counted before this segment that the file does not hold."""
    start = _whole_field(segment, "sample_start")
    return int(segment.get("core:global_index", start) - start)


def _is_retuned(before: dict[str, Any], segment: dict[str, Any]) -> bool:
    frequencies = {before.get("core:frequency"), segment.get("core:frequency")}
    return len(frequencies - {None}) > 1


def _has_gap(before: dict[str, Any], segment: dict[str, Any], rate: Rate | None) -> bool:
    """Whether the time between two segments' starts disagrees with the samples between them."""
    first = _DATETIME.fullmatch(str(before.get("core:datetime")))
    second = _DATETIME.fullmatch(str(segment.get("core:datetime")))
    if not first or not second or not rate or first[0] == second[0]:
        return False  # The same time again is the recording's, and not the segment's.
    samples = _whole_field(segment, "sample_start") - _whole_field(before, "sample_start")
    gap = float(_seconds(second) - _seconds(first)) - (samples / rate.hertz)
    places = max(len(time["fraction"] or "") for time in (first, second))
    rounding = 0.999 * 10.0**-places  # Two times are rounded by less than a whole digit, in all.
    return bool(abs(gap) > max(rounding, 0.5 / rate.hertz))


def _seconds(time: re.Match[str]) -> Fraction:
    """A match of `_DATETIME` in seconds from 1970, with all of its digits."""
    whole = datetime.fromisoformat(time["whole"] + "+00:00").timestamp()
    return round(whole) + Fraction(f"0.{time['fraction'] or 0}")


def _open_archive(path: Path) -> tuple[bytes, _SigmfData]:
    """An archive's description, and the place of its samples in it. Nothing is unpacked."""
    with damaged("SigMF"), tarfile.open(path, "r:") as archive:
        files = [member for member in archive if member.isfile()]
        descriptions = [member for member in files if member.name.lower().endswith(".sigmf-meta")]
        datasets = [member for member in files if member.name.lower().endswith(".sigmf-data")]
        if len(descriptions) == 1 and len(datasets) == 1:
            description = archive.extractfile(descriptions[0])
            if description is not None:
                data = _SigmfData(path, offset=datasets[0].offset_data, size=datasets[0].size)
                return description.read(), data
    raise ValueError("the archive does not hold exactly one recording: unpack it, and name one")


def _data_beside(usual_path: Path, named: Any) -> _SigmfData:
    """The file of samples: `usual_path`, unless the description's core:dataset has `named` one."""
    data_path = usual_path
    if named is not None and named != usual_path.name:
        if not isinstance(named, str) or _LEAVES_THE_FOLDER.search(named):
            raise ValueError(f"core:dataset is {named!r}, and must name a file in the same folder")
        data_path = usual_path.parent / named
    if not data_path.is_file():
        raise ValueError(f"its samples are missing: there is no file {data_path.name!r} beside it")
    if data_path != usual_path:
        warn(f"the samples are read from {named!r}, as core:dataset says")
    return _SigmfData(data_path, offset=0, size=data_path.stat().st_size)


def _origin(description: _SigmfDescription, count: int) -> int:
    """The number that the segments' starts give to the first of the file's `count` samples.

    It is 0 or core:offset, since the specification supports both readings:
    https://github.com/sigmf/SigMF/issues/356. The one that puts every start in the file is taken.
    """
    offset = description.first_sample
    starts = description.starts
    if offset == 0 or not description.breaks:
        return 0
    fits_with_offset = all(offset <= start < offset + count for start in starts)
    fits_without = all(start < count for start in starts)
    if fits_with_offset and (not fits_without or starts[0] == offset):
        return offset
    if fits_without and not fits_with_offset:
        return 0

    first_starts = ", ".join(str(start) for start in starts[:4])
    how = "both with and without" if fits_without else "neither with nor without"
    raise ValueError(
        f"its segments start at {first_starts}, which fits {count} samples {how} the core:offset "
        f"of {offset}: remove core:offset, and count each core:sample_start from the file's start"
    )


def _check_sha512(data: _SigmfData, expected: str, progress: bool) -> None:
    """Refuse samples whose checksum, in hex, is not the `expected` one."""
    digest = hashlib.sha512()
    with (
        data.path.open("rb") as file,
        progress_bar("checking", data.size, "B", progress) as advance,
    ):
        file.seek(data.offset)
        for done in range(0, data.size, _BYTES_AT_A_TIME):
            piece = file.read(min(_BYTES_AT_A_TIME, data.size - done))
            digest.update(piece)
            advance(len(piece))
    if digest.hexdigest() != expected.lower():
        raise ValueError("the samples do not match their checksum: they are damaged or cut short")
