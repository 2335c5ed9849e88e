"""The spectra as a file: a row for each offset."""

from pathlib import Path

import numpy as np

from ddc_tools._measurement.arrays import Real
from ddc_tools.noise._density import NoiseDensity, decibels
from ddc_tools.noise._report import DEGREES_PER_RADIAN, PERCENT, NoiseReport


def save_table(report: NoiseReport, path: Path) -> None:
    """Write CSV under a header, or a NumPy array whose fields have the same names."""
    columns = _columns(report)
    rows = np.column_stack(list(columns.values()))
    with path.open("wb") as file:
        if path.suffix.lower() == ".npy":
            one_record_a_row = rows.view([(name, float) for name in columns])
            np.save(file, one_record_a_row[:, 0])
        else:
            header = ",".join(columns)
            np.savetxt(file, rows, fmt="%.9g", delimiter=",", header=header, comments="")


def _columns(report: NoiseReport) -> dict[str, Real]:
    """The table's columns, in order, under their names."""
    spectra = report.spectra
    low, high = report.band_hz
    columns = {
        "offset_hz": spectra.f,
        "phase_dbc_hz": spectra.phase,
        "amplitude_dbc_hz": spectra.amplitude,
        "resolution_hz": report._phase.resolution,
    }
    columns["phase_rms_deg"] = DEGREES_PER_RADIAN * report._phase.integrated_rms(low, high)
    columns |= _spurs_and_floor("phase", report._phase)
    columns["amplitude_rms_percent"] = PERCENT * report._amplitude.integrated_rms(low, high)
    columns |= _spurs_and_floor("amplitude", report._amplitude)
    return columns


def _spurs_and_floor(kind: str, spectrum: NoiseDensity) -> dict[str, Real]:
    """The column of spurs, NaN in a bin that has none, and a cross-spectrum's floor and sign."""
    power = np.zeros(len(spectrum.f))
    for line in spectrum.lines:
        power[spectrum.bin_of(line.offset)] += line.power  # Lines that share a bin add up.
    spurs = np.where(power > 0, decibels(power), np.nan)
    columns = {f"{kind}_spur_dbc": spurs}
    if spectrum.scatter is not None:
        columns[f"{kind}_floor_dbc_hz"] = decibels(spectrum.scatter)
        columns[f"{kind}_sign"] = np.sign(spectrum.density)
    return columns
