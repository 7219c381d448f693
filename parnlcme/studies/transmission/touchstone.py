"""The linear response as a Touchstone file of two ports, which circuit tools read."""

import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from parnlcme.model.units import Scales
from parnlcme.storage.reader import ResultFile
from parnlcme.studies.transmission import rows

_NOTES = """parnlcme: the linear response. Port 1 is the left end, and port 2 the right.
Fields go as exp(+j omega t). The phases are those of the envelopes, without the carrier's.
The reference resistance is nominal."""


def write_all(file: ResultFile, folder: Path) -> Iterator[Path]:
    for case, row in rows.cases(file.tables).items():
        samples = rows.of_case(file.tables, case, rows.SPECTRUM).read("spectrum")
        if len(samples):
            path = folder / (f"response-{case}.s2p" if file.header.sweep else "response.s2p")
            _write(path, samples, row.scales)
            yield path


def _write(path: Path, samples: NDArray[Any], scales: Scales) -> None:
    notes = [_NOTES]
    hertz = scales.optical_hertz(samples["frequency"])
    if np.isnan(hertz).any():  # no laboratory, and the format has no negative frequencies
        carrier = 10 ** math.ceil(math.log10(1 + np.abs(samples["frequency"]).max()) + 1e-9)
        hertz = carrier + samples["frequency"]
        notes.append(
            f"The job has no [laboratory]: a frequency here is {carrier} + the scaled one."
        )
    hertz, first = np.unique(hertz, return_index=True)
    if repeated := len(samples) - len(first):
        notes.append(f"{repeated} frequencies are left out, being equal to others in 16 digits.")
    samples = samples[first]
    through = 10 ** (samples["transmittance_db"] / 20) * np.exp(-1j * samples["transmission_phase"])
    front = np.sqrt(samples["reflectance"]) * np.exp(-1j * samples["reflection_phase"])
    back = np.sqrt(samples["back_reflectance"]) * np.exp(-1j * samples["back_reflection_phase"])
    parameters = np.stack([front, through, through, back], axis=1).view(float)
    header = "".join(f"! {line}\n" for line in "\n".join(notes).splitlines()) + "# Hz S RI R 50"
    np.savetxt(path, np.column_stack([hertz, parameters]), "%.17g", header=header, comments="")
