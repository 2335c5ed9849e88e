"""LabVIEW's TDMS, scaled, through npTDMS."""

import logging
import weakref
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ddc_core.internal.arguments import argument
from ddc_tools.captures import _names
from ddc_tools.captures._arrays import Array, Index, channels_of, settings
from ddc_tools.captures._instruments import library
from ddc_tools.captures._instruments._tdms_timing import timings
from ddc_tools.captures._instruments._tdms_writes import Restatement, restatements
from ddc_tools.captures._problems import damaged, not_against_time
from ddc_tools.captures._record import Channel, ReadOptions


def read(path: Path, options: ReadOptions) -> list[Channel]:
    """The channels of all the file's groups, which are streamed. The file stays open for them."""
    nptdms = library("nptdms", "LabVIEW TDMS")
    changes = restatements(path)
    file = path.open("rb")  # Given a name, the library would trust an index file beside it.
    arrays: list[Array] = []
    try:
        with _strictly():
            tdms = nptdms.TdmsFile.open(file)
            for group in tdms.groups():
                for channel in group.channels():
                    if len(channel) > 1:
                        arrays.append(_array(tdms, group, channel, changes.get(channel.path, [])))
    except BaseException:
        file.close()
        raise
    weakref.finalize(tdms, file.close)
    return channels_of(arrays, axis=None)


def _array(tdms: Any, group: Any, channel: Any, changes: list[Restatement]) -> Array:
    """One of the library's channels, with its own, its group's and the file's properties."""
    inherited = {**tdms.properties, **group.properties}
    properties = {**inherited, **channel.properties}
    axis_name = str(properties.get("wf_xname", ""))
    axis_unit = str(properties.get("wf_xunit_string", "")).strip()
    seconds = _names.time_unit(axis_unit or "s")

    problem = None
    caution = None
    if _names.is_frequency(axis_unit or axis_name):
        problem = not_against_time(axis_unit or "Hz")
    elif seconds is None:
        caution = (
            f"the unit {axis_unit!r} of its axis is no known unit of time, so {argument('fs')} "
            "must give the rate"
        )
    stretches = []
    if seconds is not None:
        stretches = timings(changes, length=len(channel), unit=seconds, inherited=inherited)

    stated = []
    for level in (channel.properties, group.properties, tdms.properties):
        stated += settings({name: level[name] for name in level if name != "wf_increment"})
    if "unit_string" in channel.properties:  # A channel of times gives their unit so.
        stated.append(f"unit: {channel.properties['unit_string']}")
    return Array(
        name=f"{group.name}/{channel.name}",
        shape=(len(channel),),
        dtype=channel.dtype,
        get=partial(_get, tdms, channel),
        settings=stated,
        own_name=channel.name,
        timings=stretches,
        problem=problem,
        caution=caution,
    )


def _get(tdms: Any, channel: Any, index: Index) -> NDArray[Any]:
    """Read from `channel`. `tdms` is passed only to keep it alive: the file closes when it goes."""
    (rows,) = index
    with _strictly():
        return np.asarray(channel[rows])


@contextmanager
def _strictly() -> Iterator[None]:
    """Fail where the library would log a warning and go on, as at a scale that it does not know."""

    def refuse_warnings(entry: logging.LogRecord) -> bool:
        if entry.levelno >= logging.WARNING:
            raise ValueError(entry.getMessage())
        return True

    handler = library("nptdms.log", "LabVIEW TDMS").log_manager.console_handler
    handler.addFilter(refuse_warnings)
    try:
        with damaged("TDMS"):
            yield
    finally:
        handler.removeFilter(refuse_warnings)
