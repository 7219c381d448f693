"""A stop is heeded inside every long computation, and the trial of ``check`` is bounded."""

import math
import signal

import numpy as np
import pytest
from support import EVEN_3, ONE_POINT, SIMULATION, STABILITY, mode_of

import parnlcme as pn
from parnlcme.asymptotics.amplitudes.basis import GratingBasis
from parnlcme.asymptotics.amplitudes.equations import equations_for
from parnlcme.dynamics.evolution import Evolution
from parnlcme.model.material import Material
from parnlcme.numerics import stops
from parnlcme.spectra import contour
from parnlcme.studies import trial
from parnlcme.studies.simulation import member

DEVICE = 'defect = { family = "phase_shift", angle = 3.0 }\ndevice.length = 8.0\n'
JOBS = {
    "ideal": ONE_POINT,
    "device": STABILITY + DEVICE + "branch.norms = [0.3]",
    "driven": f'study = "transmission"\n{DEVICE}drive = {{ frequencies = [0.3], powers = [0.1] }}',
    "member": SIMULATION
    + EVEN_3
    + "time.end = 2.0\nmember = [{ mode = { near_frequency = -0.2, norm = 0.87 } }]",
}


def device():
    return pn.Device(pn.PhaseShift(math.pi), length=8)


def heeded(work):
    """The result, and how often the work could have been stopped."""
    chances = []
    with stops.stoppable(lambda: chances.append(None)):
        return work(), len(chances)


@pytest.mark.parametrize(
    "work",
    [
        lambda: pn.linear_modes(pn.EvenDefect(3, 3)),
        lambda: pn.spectrum(pn.GapSoliton(0, 1)),
        lambda: pn.poles(device()),
        lambda: pn.driven_states(device(), 0.3, 0.1),
    ],
)
def test_a_stop_is_not_taken_for_a_failure_to_converge(work):
    def stop():
        raise pn.StoppedError

    with stops.stoppable(stop), pytest.raises(pn.StoppedError):
        work()


@pytest.mark.parametrize(
    "prepare",
    [
        lambda: pn.EvansFunction(pn.GapSoliton(0, 1)),
        lambda: pn.EvansFunction(pn.GapSoliton(0, 1), "gauss-legendre", steps=40),
        lambda: lambda frequencies: pn.linear_response(device(), frequencies).reflection,
    ],
)
def test_one_long_call_of_a_kernel_can_be_stopped_and_keeps_its_digits(prepare, monkeypatch):
    function, points = prepare(), np.linspace(0.1, 2, 100)
    whole = function(points)
    monkeypatch.setattr(stops, "_BATCH", 1)
    in_parts, chances = heeded(lambda: function(points))
    assert chances >= len(points) and np.array_equal(whole, in_parts)


def test_the_amplitude_equations_can_be_stopped_at_every_step(monkeypatch):
    modes, intensities = pn.linear_modes(pn.EvenDefect(1, 3)), np.array([0.04, 0.01])
    equations = equations_for(GratingBasis(modes=modes, material=Material()), intensities)

    def advance():
        state, span = equations.start(np.sqrt(intensities)), equations.first_span(3000.0)
        return equations.advance(state, span, np.linspace(0, 3000, 50))

    whole, few = heeded(advance)
    monkeypatch.setattr(stops, "_BATCH", 1)
    in_parts, many = heeded(advance)
    assert many > 5 * few and in_parts == pytest.approx(whole, abs=1e-12)


def test_the_contour_of_a_device_can_be_stopped_at_every_point(monkeypatch):
    mode = mode_of(device(), 0, 0.3)
    monkeypatch.setattr(stops, "_BATCH", 1)
    found, chances = heeded(lambda: pn.spectrum(mode))
    assert chances > 2 * len(found.contour) > 0


@pytest.mark.parametrize("name", ["ideal", "device", "driven"])
def test_a_signal_stops_a_job_inside_a_contour(cli, tmp_path, monkeypatch, name):
    (tmp_path / "job.toml").write_text(JOBS[name])
    refine, confirmed = contour.refine, []

    def signalled(*arguments):
        signal.raise_signal(signal.SIGUSR1)
        return refine(*arguments)

    with monkeypatch.context() as patch:
        patch.setattr(contour, "refine", signalled)
        patch.setattr(contour.Contour, "confirm", lambda *_: confirmed.append(None))
        outcome = cli("run", "job.toml")
    assert outcome.status == 75 and "SIGUSR1" in outcome.err and not confirmed
    assert cli("run", "job.toml", "--resume").status == 0


def test_a_member_that_is_stopped_while_it_is_judged_keeps_its_evolution(
    cli, run, tmp_path, monkeypatch
):
    (tmp_path / "job.toml").write_text(JOBS["member"])
    judge = member.judge

    def signalled(setup):
        signal.raise_signal(signal.SIGUSR1)
        return judge(setup)

    with monkeypatch.context() as patch:
        patch.setattr(member, "judge", signalled)
        assert cli("run", "job.toml").status == 75
    with monkeypatch.context() as patch:
        patch.delattr(Evolution, "next_chunk")
        assert cli("run", "job.toml", "--resume").status == 0
    assert pn.load("job.h5").summary()["members"] == run(JOBS["member"]).summary()["members"]


@pytest.mark.parametrize("name", JOBS)
def test_check_says_when_its_trial_was_cut(cli, tmp_path, monkeypatch, name):
    (tmp_path / "job.toml").write_text(JOBS[name].replace("3.0", "3.01"))  # nothing is cached
    monkeypatch.setattr(trial, "SECONDS", -math.inf)
    outcome = cli("check", "job.toml")
    assert outcome.status == 0 and "the trial was cut" in outcome.out
    assert "may still find a fault" in outcome.out
    monkeypatch.setattr(trial, "SECONDS", math.inf)
    assert "cut" not in cli("check", "job.toml").out
