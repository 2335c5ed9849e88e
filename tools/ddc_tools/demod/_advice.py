"""Changes to a design that a warning may recommend. Each is tried, so none is refused later."""

from dataclasses import dataclass, replace
from typing import Any

from ddc_core.design import Design
from ddc_core.internal.arguments import argument
from ddc_core.internal.quiet import quietly
from ddc_tools._measurement.settling import startup_samples

LONGEST_USUAL_AVERAGE = 1024  # Samples. A longer moving average is not recommended.


@dataclass(frozen=True)
class Change:
    """New `settings` for a design, and the `design` that they make. It prints as the settings."""

    settings: dict[str, Any]
    design: Design

    def __str__(self) -> str:
        *others, last = (argument(name, value) for name, value in self.settings.items())
        return f"{' and '.join(others)} with {last}" if others else last

    def settles_in(self, samples: int) -> bool:
        """Whether the filters' start-up leaves half of a record of so many `samples`."""
        return 2 * startup_samples(self.design) <= samples


def changed(design: Design, **settings: Any) -> Change | None:
    """`design` with these settings, or None if there is no such design."""
    try:
        with quietly():
            new = replace(design, **settings)
    except ValueError:
        return None
    if new == design:
        return None
    return Change({name: value for name, value in settings.items() if value is not None}, new)


def least_squares(
    design: Design, reject: tuple[int, ...], window: int | None = None
) -> Change | None:
    """`design` with a least-squares filter that rejects these harmonics, if there is one.

    The method is among the settings even if the design has it, since it may have been chosen for a
    user who named none.
    """
    settings: dict[str, Any] = {"method": "least-squares"}
    if reject:
        settings["reject"] = tuple(sorted(set(reject)))
    if window is not None:
        settings["window"] = window
    return changed(design, **settings)


def narrower(design: Design, bandwidth: float) -> list[Change | None]:
    """The ways to pass only about `bandwidth` cycles a sample on each side of the carrier."""
    fs = design.sampling.fs
    rejected = design.reject if design.method == "least-squares" else (0,)
    window = least_squares(design, rejected, window=round(1 / (2 * bandwidth)))
    if fs == 1:  # A command takes a low-pass only in Hz.
        return [window]
    lowpass = float(f"{bandwidth * fs:.1g}")
    # Behind a decimator, a low-pass comes too late for what has folded.
    order = {} if design.order == "lowpass-first" else {"order": "lowpass-first"}
    return [changed(design, lowpass=lowpass, **order), window]
