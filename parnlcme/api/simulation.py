"""What ``simulate`` returns, and how it prints.

The report of a result file uses this too, so this module imports no kernel.
"""

from dataclasses import dataclass
from math import isnan

from parnlcme.arrays import Complexes, Reals
from parnlcme.dynamics.records import Findings

_IN_GRATING = ("transmitted", "reflected", "trapped")
_IN_DEVICE = ("transmitted", "reflected", "absorbed", "remaining")


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Simulation(Findings):
    """A finished simulation.

    Attributes:
        time, intensity: the diagnostics' times, and the intensity in the domain at each.
        z, snapshot_time, fields: ``fields[i]`` is (E+, E-) on ``z`` at ``snapshot_time[i]``.
        series: those and all other series, by their names in a result file.
        status, reason, warning, growth_rate, ...: the columns of a result's table ``members``.
    """

    series: dict[str, Reals]

    @property
    def time(self) -> Reals:
        return self.series["time"]

    @property
    def intensity(self) -> Reals:
        return self.series["intensity"]

    @property
    def z(self) -> Reals:
        return self.series["z"]

    @property
    def snapshot_time(self) -> Reals:
        return self.series["snapshot_time"]

    @property
    def fields(self) -> Complexes:
        return self.series["field"]

    @property
    def fate(self) -> str:
        """Where the light ends up, in words; empty unless the amplitude equations tell."""
        return fate_in_words(self)

    def __repr__(self) -> str:
        lines = [
            f"simulation to T = {self.end:g} on {self.grid_points} points: {self.status}",
            f"intensity {self.initial_intensity:.6g} to {self.intensity[-1]:.6g}, "
            f"balanced within {self.balance_error:.0e}",
        ]
        if not isnan(self.growth_rate):
            lines.append(f"growth rate {self.growth_rate:.5g} +- {self.growth_rate_error:.0e}")
        if not isnan(self.transmitted_fraction):
            fates = _IN_GRATING if isnan(self.remaining_fraction) else _IN_DEVICE
            shares = {name: getattr(self, f"{name}_fraction") for name in fates}
            lines.append(", ".join(f"{name} {share:.4g}" for name, share in shares.items()))
        if not isnan(self.storage_time):
            storage = f"storage time {self.storage_time:.5g}"
            if not isnan(self.predicted_storage_time):
                storage += f" (predicted {self.predicted_storage_time:.5g})"
            lines.append(storage)
        if not isnan(self.output_power):
            lines.append(f"output power {self.output_power:.6g}, swing {self.output_swing:.2g}")
        for remark in (self.outcome, self.fate, self.reason, self.warning):
            if remark and remark not in lines:
                lines.append(remark)
        return "\n  ".join(lines)


def fate_in_words(found: Findings) -> str:
    """Where the light ends up; empty unless the amplitude equations tell."""
    if isnan(found.kept_share):
        return ""
    has_winner = not isnan(found.winning_frequency)
    frequency = round(found.winning_frequency, 10) + 0  # adding 0 turns -0 into 0
    winner = f"the mode at {frequency:.6g}" if has_winner else "several modes"
    if isnan(found.loss_time):
        return f"no loss at this order: the light stays in {winner}"
    if found.kept_share:
        end = f"{found.kept_share:.1%} ends in {winner}"
    elif has_winner:
        end = f"all is lost, the last from {winner}"
    else:
        end = "all is lost, no mode wins"
    return (
        f"{end}; {found.radiated_share:.1%} is radiated; "
        f"half of the loss by T = {found.loss_time:.3g}"
    )
