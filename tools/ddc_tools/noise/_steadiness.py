"""Whether a record is steady and, if it is not, a warning that says where and what to do."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ddc_core.internal.arguments import argument
from ddc_core.internal.units import format_quantity
from ddc_tools._measurement.inputs import channel_name
from ddc_tools.captures import Capture
from ddc_tools.noise._analyser import Analyser
from ddc_tools.noise._band import Band, lowest_offset
from ddc_tools.noise._close_look import disturbed_ends, onset_near, slip_at
from ddc_tools.noise._disturbances import (
    Disturbance,
    Findings,
    find_disturbances,
    recurring_height,
    sharpest_phase_change,
)
from ddc_tools.noise._drift import CLEAR_OF_DRIFT, drifts, trend

_LISTED = 3  # A warning describes so many of a channel's disturbances, and counts the others.
_MARGIN = 0.25  # Of a disturbance's length: it may go on for a while below the noise.
_SLIP_BLUR = 3  # The envelope is roughest within so many of its samples of a step.
# The error of linear prediction at a modulation's edge is at most so many times its roughness.
_EDGE_OVER_ROUGHNESS = 20
_RECORD_OVER_MARGIN = 20  # The margin round a long disturbance stops at a twentieth of the record.
_NOT_STEADY = "the record is not steady"


class Unsteadiness(NamedTuple):
    """A fault of a record. Its text is the warning.

    Attributes:
        cause: What happens, and where.
        remedy: What to do about it.
        is_drift: Whether it is a drift, as opposed to steps and bursts.
    """

    cause: str
    remedy: str
    is_drift: bool = False

    def __str__(self) -> str:
        return f"{_NOT_STEADY}: {self.cause}. {self.remedy}"


class SteadinessCheck:
    """The check of the samples that an analyser has had.

    Args:
        channels: The signal, and then the second channel if there is one.
        analyser: One that has had all its samples.
        span: Those samples, as (start, stop), without the front end's lead-in.
        band: The offsets that the caller asked for.
        band_top: The band's high end in Hz, with the default filled in.
    """

    def __init__(
        self,
        channels: Sequence[Capture],
        analyser: Analyser,
        span: tuple[int, int],
        band: Band,
        band_top: float,
    ) -> None:
        self._channels = channels
        self._analyser = analyser
        self._sampling = analyser.front_end.design.sampling
        self._span = span
        self._first_sample = span[0] - analyser.front_end.lead_in
        self._band = band
        self._band_top = band_top

    def disturbance(self, ends: tuple[int, int] | None) -> Unsteadiness | None:
        """The steps and bursts, if there are any.

        Args:
            ends: The record's start and stop. The analyser hardly sees the samples next to them,
                so those are examined one by one. None leaves that out.
        """
        causes = []
        to_avoid = []
        for number in range(len(self._channels)):
            findings = self._findings(number, ends)
            to_avoid += findings.to_avoid
            if findings.disturbances:
                causes.append(self._list(number, findings.disturbances))
        if not causes:
            return None
        return Unsteadiness("; ".join(causes), self._span_advice(to_avoid))

    def drift(self) -> Unsteadiness | None:
        """The drift, if there is one and the band starts so low that it can leak in."""
        start, stop = self._span
        clear_from = CLEAR_OF_DRIFT * self._sampling.fs / (stop - start)
        asked_low, asked_high = self._band
        if asked_low is not None and asked_low >= clear_from:
            return None
        changes = []
        for number in range(len(self._analyser.watches)):
            changes += [self._prefix(number) + change for change in self._drifts_of(number)]
        if not changes:
            return None

        remedy = "That is no noise, but it can leak into the lowest offsets: "
        low = _rounded_up(clear_from)
        if low < self._band_top:
            remedy += f"{argument('band', (low, asked_high))} leaves them out"
        else:
            remedy += "take a longer record"
        cause = f"{' and '.join(changes)} {self._between(start, stop)}"
        return Unsteadiness(cause, remedy, is_drift=True)

    def _drifts_of(self, number: int) -> list[str]:
        """What drifts in one envelope, and by how much."""
        amplitude, phase = self._analyser.trace(number)
        relative_amplitude = amplitude / self._analyser.mean_amplitude(number)
        changes = []
        if drifts(phase):
            step = self._analyser.watches[number][-1].step
            frequency = np.diff(trend(phase)) * self._sampling.fs / (2 * np.pi * step)
            # The trace stops short of the record's ends, where the drift goes on.
            to_whole_record = (self._span[1] - self._span[0]) / (step * (len(frequency) - 1))
            change = format_quantity(np.ptp(frequency) * to_whole_record, "Hz", 2)
            changes.append(f"the frequency drifts by {change}")
        if drifts(relative_amplitude):
            percent = float(f"{100 * np.ptp(trend(relative_amplitude)):.2g}")
            changes.append(f"the amplitude drifts by {percent:g} %")
        return changes

    def _findings(self, number: int, ends: tuple[int, int] | None) -> Findings:
        """What is wrong in one channel's envelope, and at the `ends` of its samples."""
        analyser = self._analyser
        # A reference is watched as part of the signal, and has only its ends examined apart.
        is_watched = number < len(analyser.watches)
        watches = analyser.watches[number if is_watched else 0]
        findings = Findings([], [])
        if is_watched:
            # Samples that are lost at every turn of a buffer recur, but are no part of the signal.
            sharpest = sharpest_phase_change(watches[0], self._first_sample)
            slips = sharpest is not None and self._slip_text(number, sharpest) is not None
            trace = analyser.trace(number)
            findings = find_disturbances(watches, trace, self._first_sample, even_recurring=slips)
        if ends is None:
            return findings

        hardly_seen = 2 * analyser.front_end.reach  # Samples, at each end.
        usual_edge = _EDGE_OVER_ROUGHNESS * recurring_height(watches[0])
        for end in disturbed_ends(self._channels[number], ends, hardly_seen):
            if end.height < usual_edge:
                continue
            findings.to_avoid.append((end.start, end.stop))
            is_known = any(
                known.start - known.blur < end.stop and end.start < known.stop + known.blur
                for known in findings.disturbances
            )
            if not is_known:
                findings.disturbances.append(end)
        return findings

    def _list(self, number: int, disturbances: list[Disturbance]) -> str:
        """One channel's greatest few `disturbances`, in the order of time, and how many others."""
        greatest = sorted(disturbances, key=lambda each: -each.height)[:_LISTED]
        phrases = [self._describe(number, each) for each in sorted(greatest)]
        unlisted = len(disturbances) - len(greatest)
        if unlisted:
            phrases.append(f"and so on in {unlisted} more {'place' if unlisted == 1 else 'places'}")
        return "; ".join(phrases)

    def _describe(self, number: int, disturbance: Disturbance) -> str:
        """What happens in one channel, and where."""
        subject = f"{self._prefix(number)}the {disturbance.what}"
        if not disturbance.is_brief:
            return f"{subject} is disturbed {self._between(disturbance.start, disturbance.stop)}"
        slip = self._slip_text(number, disturbance.peak)
        return slip or f"{subject} changes abruptly {self._near(number, disturbance.peak)}"

    def _slip_text(self, number: int, sample: int) -> str | None:
        """The words for a lost or repeated `sample` in one envelope, or None if it has none."""
        blur = _SLIP_BLUR * self._analyser.watches[0][0].step
        # A step of a phase difference may come from either channel.
        suspects = [0, 1] if self._analyser.has_reference else [number]
        for suspect in suspects:
            slip = slip_at(self._channels[suspect], self._sampling, sample, blur)
            if slip is not None:
                place = self._near(suspect, sample)
                return f"{self._prefix(suspect)}the phase steps as if a sample were {slip} {place}"
        return None

    def _prefix(self, number: int) -> str:
        return channel_prefix(self._channels[number], number)

    def _near(self, number: int, sample: int) -> str:
        onset = onset_near(self._channels[number], sample, self._analyser.front_end.reach)
        return f"near sample {onset} ({self._time(onset)})"

    def _between(self, start: int, stop: int) -> str:
        last = stop - 1
        return f"from sample {start} to {last} ({self._time(start)} to {self._time(last)})"

    def _time(self, sample: int) -> str:
        return format_quantity(sample / self._sampling.fs, "s", 4)

    def _span_advice(self, to_avoid: list[tuple[int, int]]) -> str:
        """The arguments that measure the longest stretch between the samples `to_avoid`."""
        start, stop = self._longest_gap(to_avoid)
        lowest = lowest_offset(self._sampling.fs, stop - start)
        if lowest > self._band_top / 2:
            return "No steady part is long enough to measure: take another record"
        advice = argument("span", (start, stop))
        asked_low, asked_high = self._band
        if asked_low is not None and asked_low < lowest:
            advice += f" with {argument('band', (_rounded_up(lowest), asked_high))}"
        return f"The figures may be far off: {advice} takes the longest steady part"

    def _longest_gap(self, to_avoid: list[tuple[int, int]]) -> tuple[int, int]:
        """The longest span that, with its lead-in, keeps clear of the samples `to_avoid`."""
        front_end = self._analyser.front_end
        most_margin = (self._span[1] - self._span[0]) // _RECORD_OVER_MARGIN
        widened = []
        for start, stop in to_avoid:
            margin = front_end.reach + min(int(_MARGIN * (stop - start)), most_margin)
            widened.append((start - margin, stop + margin + front_end.lead_in))

        clear_from, end = self._span
        gaps = []
        for start, stop in sorted(widened):
            gaps.append((clear_from, min(start, end)))
            clear_from = max(clear_from, stop)
        gaps.append((clear_from, end))
        return max(gaps, key=lambda gap: gap[1] - gap[0])


def channel_prefix(channel: Capture, number: int) -> str:
    """The words that open a message about a channel. The signal, whose `number` is 0, has none."""
    return "" if number == 0 else f"in {channel_name(channel)}, "


def _rounded_up(offset: float) -> float:
    """An offset in Hz, rounded up to two digits so that it is easy to type."""
    unit: float = 10 ** (math.floor(math.log10(offset)) - 1)
    return round(math.ceil(offset / unit) * unit, 12)
