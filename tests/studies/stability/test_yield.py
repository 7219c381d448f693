"""The yield of a sweep over the seed of the roughness."""

import json
import math

import numpy as np
import pytest
from scipy.stats import binom

import parnlcme as pn
from parnlcme.bifurcation.branches import storage_time
from parnlcme.studies.stability.yields import share_interval

ASKED = 100.0
JOB = """
study = "stability"
defect = {{ family = "phase_shift", angle = 3.141592653589793 }}
branch = {{ {branch} }}
events = {{ locate = false }}
ranking = {{ storage_time = 100.0 }}

[device]
length = 6.0
roughness = {{ kappa = 0.1, potential = 0.05, correlation = 1.0 }}

[sweep]
"device.roughness.seed" = {seeds}
{more}
"""


def yields(cli, tmp_path, seeds, branch, more=""):
    (tmp_path / "job.toml").write_text(JOB.format(seeds=seeds, branch=branch, more=more))
    cli("run", "job.toml", "-o", "job.h5")
    return json.loads(cli("show", "job.h5", "--json").out)["yield"]


def test_the_yield_is_that_of_the_devices_one_by_one(cli, tmp_path):
    found, beyond = yields(cli, tmp_path, list(range(6)), "norms = [0.2, 9.0]")
    points = []
    for seed in range(6):
        roughness = pn.Roughness(kappa=0.1, potential=0.05, correlation=1.0, seed=seed)
        (linear,) = pn.linear_modes(pn.Device(pn.PhaseShift(math.pi), 6.0, roughness=roughness))
        points.append((storage_time(linear, 0.2), pn.nonlinear_mode(linear, 0.2).frequency))
    times, frequencies = np.transpose(points)
    assert 0 < found["passing"] == np.count_nonzero(times > ASKED) < found["devices"] == 6
    assert found["share_low"] < found["share"] == found["passing"] / 6 < found["share_high"]
    assert found["storage_time"]["median"] == pytest.approx(np.median(times), rel=1e-9)
    assert found["frequency"]["deviation"] == pytest.approx(frequencies.std(ddof=1), rel=1e-9)
    assert (beyond["norm"], beyond["missing"], beyond["passing"]) == (9.0, 6, 0)
    assert f"{found['passing']} hold their light for T = 100" in cli("show", "job.h5").out
    assert "6 hold their light" in cli("show", "job.h5", "--storage-time", "1").out
    assert "yield.png" in cli("plot", "job.h5").out


def test_other_swept_keys_get_yields_of_their_own_and_failures_never_pass(cli, tmp_path):
    more = '"device.length" = [0.3, 9.0]'
    short, long = yields(cli, tmp_path, [4, 7], "norms = [0.1], near_frequency = 0.0", more)
    assert short["sweep"] == {"device.length": 0.3} and long["mode"] is None
    assert (short["devices"], short["missing"], short["share"], short["frequency"]) == (
        2,
        2,
        0,
        None,
    )
    assert (long["passing"], long["share_high"], long["limited_by"]) == (2, 1, {"leakage": 2})


def test_an_unresolved_device_never_passes(cli, tmp_path, monkeypatch):
    from parnlcme.spectra.device import eigenproblem

    blind = pn.Spectrum("unresolved", "for this test")
    monkeypatch.setattr(eigenproblem, "finite_spectrum", lambda *_, **__: blind)
    (found,) = yields(cli, tmp_path, [0], "norms = [0.1]", '"device.length" = [9.0]')
    assert found["storage_time"]["mean"] > ASKED
    assert (found["unresolved"], found["passing"]) == (1, 0)


@pytest.mark.parametrize(("passing", "devices"), [(0, 5), (3, 10), (184, 200), (7, 7)])
def test_the_interval_leaves_a_binomial_tail_on_each_side(passing, devices):
    low, high = share_interval(passing, devices)
    assert binom.sf(passing - 1, devices, low) == pytest.approx(0.025 if passing else 1)
    assert binom.cdf(passing, devices, high) == pytest.approx(0.025 if passing < devices else 1)
