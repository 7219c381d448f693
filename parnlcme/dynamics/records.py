"""What a simulation yields, as plain records.

An annotated field is a column of the result file, and its note is that column's meaning. Reading
a file needs these records, so this module imports no kernel.
"""

from dataclasses import dataclass
from math import nan
from typing import Annotated, Literal

Model = Literal["field", "amplitudes"]
TRAP = 5.0  # half the width of the window in which light counts as trapped


@dataclass(frozen=True, kw_only=True)
class Findings:
    """The conditions are known at the start, and the rest when the status is no longer running."""

    status: Annotated[str, "done, unresolved, failed, or in a partial file running"]
    reason: Annotated[str, "why it is not done"] = ""
    warning: Annotated[str, "such as a grid that was outgrown"] = ""
    initial_intensity: Annotated[float, "at T = 0"] = nan
    input_intensity: Annotated[float, "that a drive sent in; fractions are of both together"] = nan
    trapped_fraction: Annotated[float, "in the trap at the end"] = nan
    reflected_fraction: Annotated[
        float, "of a drive: gone to the left; of one moving soliton: behind the trap, or gone so"
    ] = nan
    transmitted_fraction: Annotated[float, "the same to the right, or beyond the trap"] = nan
    absorbed_fraction: Annotated[float, "in a device, by both kinds of loss"] = nan
    two_photon_fraction: Annotated[float, "the part of that which is two-photon absorption"] = nan
    remaining_fraction: Annotated[float, "in a device at the end"] = nan
    peak_intensity: Annotated[float, "the most that a device held at any sample"] = nan
    stored_since: Annotated[float, "T = 0, or the first sample after a pulse has entered"] = nan
    stored_intensity: Annotated[float, "in the device at that time"] = nan
    storage_time: Annotated[float, "from then until it is 1/e; NaN if the run ends before"] = nan
    storage_time_error: Annotated[float, "from the sampling and the balance"] = nan
    predicted_storage_time: Annotated[float, "of the quasi-mode that holds that light"] = nan
    output_power: Annotated[float, "of a continuous drive: the mean of the run's last tenth"] = nan
    reflected_power: Annotated[float, "the same at the left end"] = nan
    output_swing: Annotated[float, "the range of the output power then; 0 if it has settled"] = nan
    outcome: Annotated[str, "reflected, trapped, transmitted or undecided"] = ""
    balance_error: Annotated[
        float, "largest relative miss of intensity + outflow + absorbed = initial + input"
    ] = nan
    growth_rate: Annotated[float, "from a clean exponential phase; NaN without one"] = nan
    growth_rate_error: Annotated[float, "spread between parts of that phase"] = nan
    growth_start: Annotated[float, "time at which the fit starts"] = nan
    growth_stop: Annotated[float, "time at which it stops"] = nan
    growth_mode: Annotated[int, "linear mode whose amplitude was fitted; -1 for the deviation"] = -1
    predicted_growth_rate: Annotated[float, "from the Evans function of the dominant wave"] = nan
    end: Annotated[float, "final time"] = nan
    spacing: Annotated[float, "of the grid"] = nan
    step: Annotated[float, "in time"] = nan
    order: Annotated[int, "6 or 10 for differences, 8 for elements; 0 for NLS/GP and format 1"] = 0
    grid_points: Annotated[int, "with the layers"] = 0
    layer_width: Annotated[float, "of each absorbing layer"] = nan
    model: Annotated[Model, "field, or amplitudes, which alone has the columns below"] = "field"
    model_error: Annotated[
        float, "of the modes' last intensities, summed, over the initial intensity"
    ] = nan
    winning_frequency: Annotated[
        float, "of the mode with nine tenths of what is left as T grows, or of the last of it"
    ] = nan
    kept_share: Annotated[float, "of the initial intensity, in the modes as T grows"] = nan
    radiated_share: Annotated[float, "the same, radiated or leaked; the rest is absorbed"] = nan
    loss_time: Annotated[float, "by which half of all that loss has happened"] = nan
