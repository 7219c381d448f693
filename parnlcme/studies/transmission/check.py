"""What is wrong with a transmission job, and what it would cost."""

import math
from typing import NamedTuple

import numpy as np

from parnlcme.api.driven_states import driven_states
from parnlcme.errors import ConvergenceError, InputError
from parnlcme.job.reader import Job
from parnlcme.linear.poles import search_band
from parnlcme.linear.response import checked_frequencies, linear_response, resolving_frequencies
from parnlcme.model.device import Device
from parnlcme.model.equations import KERR
from parnlcme.model.gratings.families import UniformGrating
from parnlcme.spectra.device.evans import FiniteLinearization
from parnlcme.steady.driven.output_scan import EFFORT
from parnlcme.steady.driven.s_curve import SCurve
from parnlcme.studies.study import Estimate
from parnlcme.studies.transmission import keys
from parnlcme.studies.transmission.compute import CHUNK, device_of, driven_frequencies, keeps_curves

# Typical figures. A size is a length times a frequency: the number of radians across the device.
_SAMPLE_BYTES, _POLE_BYTES, _STATE_BYTES, _EVENT_BYTES, _POINT_BYTES = 115, 70, 160, 90, 13
_LISTED_BYTES = 65  # of each listed frequency or power, in the header
_PROBES, _PROBE_EFFORT = 4, 4000
_STRONG = 5.0  # a scaled power; its Kerr shift is several times the stop band


class _Cost(NamedTuple):
    seconds: float
    disk_bytes: float


def compile_kernels() -> None:
    linear_response(device := Device(UniformGrating(), 1.0), 0.0)
    driven_states(device, 0.0, 1e-3, KERR)


def check(job: Job) -> Estimate:
    settings: keys.Transmission = job.settings()
    light, cases = settings.drive, len(job.sweep)
    if not (settings.output.resonances or light.frequencies):
        raise InputError(
            "output.resonances = false needs drive.frequencies: chosen ones follow the resonances"
        )
    if "count" in job.sweep.base.get("drive", {}) and (light.frequencies or not light.powers):
        raise InputError("drive.count is for drive.powers with no drive.frequencies")
    costs, failures, count = [], [], 0
    # In a sweep, a case that fails is one of many.
    for case in sorted({0, cases // 2, cases - 1}):
        try:
            cost, count = _of_case(job, job.settings(case), _PROBES if cases == 1 else 1)
            costs.append(cost)
        except (InputError, ConvergenceError) as error:
            failures.append(str(error))
    if not costs:
        raise InputError(failures[0])
    seconds, disk_bytes = np.mean(costs, axis=0)
    work = f"{cases} case(s) of {'' if light.frequencies else 'about '}{count} frequencies"
    if light.powers:
        work += (
            f", with {len(light.powers)} power(s) at {'each' if light.frequencies else light.count}"
        )
    warnings = []
    if light.powers and max(light.powers) > _STRONG and settings.laboratory:
        watts = max(light.powers) * settings.laboratory.scales().watts
        warnings.append(
            f"the power {max(light.powers):g} is scaled, and stands for {watts:.3g} W: "
            f'for watts, write it with its unit, as in "2 kW"'
        )
    listed = _LISTED_BYTES * (len(light.frequencies or ()) + len(light.powers or ()))
    memory_bytes = 50e6 + 3 * disk_bytes
    return Estimate(
        work, 1 + cases * seconds, memory_bytes, cases * disk_bytes + listed, tuple(warnings)
    )


def _of_case(job: Job, settings: keys.Transmission, probes: int) -> tuple[_Cost, int]:
    device, light = device_of(job, settings), settings.drive
    frequencies = checked_frequencies(
        device, light.frequencies or resolving_frequencies(device, [])
    )
    length, panels = device.ends[1] - device.ends[0], len(device.mesh())
    readings, resonances = 1 + len(device.variants), length * device.strength / 2
    count = len(frequencies) + (
        0 if light.frequencies else round(min(70 * resonances, len(frequencies)))
    )
    size = length * max(np.abs(frequencies).max(), device.strength)
    building = math.ceil(count / CHUNK) * (3e-3 + 1.5e-4 * panels + 2e-5 * size)
    seconds = building * readings**0.5 + count * (2e-6 + 2.5e-8 * size)
    disk_bytes = count * _SAMPLE_BYTES + resonances * _POLE_BYTES
    if settings.output.resonances:
        size = length * np.abs(search_band(device)).max()
        seconds += 5e-3 + 2e-4 * panels + 8e-5 * size + 2e-6 * size**1.5
    if driven := driven_frequencies(light, frequencies):
        places = {int((k + 0.5) * len(driven) / probes) for k in range(probes)}
        curves = keeps_curves(job, settings)
        each = np.mean([_of_drive(device, driven[at], settings, curves) for at in places], axis=0)
        seconds += len(driven) * readings * each[0]
        disk_bytes += len(driven) * each[1]
    return _Cost(seconds, disk_bytes), count


def _of_drive(device: Device, frequency: float, settings: keys.Transmission, curves: bool) -> _Cost:
    """From the curve, or a first part of it, which takes a tenth of the time of its spectra."""
    powers = settings.drive.powers or []
    curve = SCurve(device, frequency, max(powers), settings.nonlinearity.build(), _PROBE_EFFORT)
    unseen = 1.0
    if curve.gaps and curve.gaps[-1].high ** 2 >= max(powers):
        # The rest has about as many folds in each decade of the output.
        first = curve.arcs[0].last.output if curve.arcs else curve.gaps[-1].low / 2
        seen = max(math.log(max(curve.gaps[-1].low, 1e-300) / max(first, 1e-300)), 0.5)
        rest = math.log(curve.gaps[-1].high / max(curve.gaps[-1].low, 1e-3 * curve.gaps[-1].high))
        unseen = min(1 + 2 * rest / seen, EFFORT / _PROBE_EFFORT)
    seconds, states, points = 0.5, 0, 0
    if curve.arcs:
        rising = [arc for arc in curve.arcs if arc.rises]
        state = curve.shot(curve.arcs[-1].last.output).state
        problem = FiniteLinearization(state)
        lengths = [curve.distances(arc.first.output, arc.last.output)[1][-1] for arc in rising]
        spectra = 3 * len(rising) + 1.2 * sum(lengths)
        states = sum(arc.holds(power) for arc in curve.arcs for power in powers)
        points = sum(len(curve.samples(arc.first.output, arc.last.output)) for arc in curve.arcs)
        each = 4e-3 + 2.5e-4 * problem.length * problem.reflection_limit + 1e-4 * len(state.mesh)
        seconds = (1.2 * spectra + 0.6 * states) * each + 5e-5 * curve.shooter.crossed
    disk_bytes = (
        states * _STATE_BYTES + 2 * len(curve.arcs) * _EVENT_BYTES + curves * points * _POINT_BYTES
    )
    return _Cost(unseen * seconds, unseen * disk_bytes)
