"""Devices in the stability study: the rows, the ranking and the pictures."""

import json
import math

import pytest
from support import EVEN_3, ONE_POINT, STABILITY

import parnlcme as pn

PI_SHIFT = STABILITY + f'defect = {{ family = "phase_shift", angle = {math.pi} }}\n'
LABORATORY = """
[laboratory]
wavelength = "1550 nm"
index = 1.45
index_modulation = 3e-4
n2 = 2.6e-20
effective_area = 50e-12
"""


def test_a_point_of_a_device_has_its_keys_and_the_reference_values(run):
    job = "device = { length = 8.0, loss = 0.001, two_photon = 0.01 }\nbranch.norms = [0.7]"
    results = run(PI_SHIFT + job)
    ((point,),) = [branch["points"] for branch in results.summary()["branches"]]
    assert point["frequency"] == pytest.approx(-0.3598384967805285, abs=1e-7)
    assert point["decay_rate"] == pytest.approx(0.005441181002420374, rel=1e-5)
    assert sum(point[k] for k in ("leakage", "absorption", "two_photon")) == pytest.approx(
        point["decay_rate"]
    )
    assert point["storage_time"] == pytest.approx(127.1, rel=0.01)
    assert (point["gain"], point["limited_by"]) == (0, "two_photon")
    assert {"branch-0-storage", "grating"} <= pn.figures(results).keys()


def test_the_ranking_follows_the_closed_form_of_the_leakage_in_the_users_units(run, cli):
    """A weak mode of length L leaks at 2 / (exp(L) - 2), to second order in exp(-L)."""
    sweep = 'branch.norms = [0.05, 0.1]\nsweep."device.length" = ["1 cm", "1.2 cm", "1.4 cm"]\n'
    results = run(PI_SHIFT + 'ranking.storage_time = "2 ns"\n' + sweep + LABORATORY)
    metres, seconds = results.units["metres"], results.units["seconds"]
    times = {cm: (math.exp(cm / 100 / metres) - 2) / 4 * seconds for cm in (1, 1.2, 1.4)}
    for asked, ranked in (
        (2e-9, results.summary()["ranking"]),
        (
            5e-9,
            json.loads(cli("show", results.path, "--json", "--storage-time=5 ns").out)["ranking"],
        ),
    ):
        lengths = [row["sweep"]["device.length"] for row in ranked]
        assert lengths == [cm for cm, time in times.items() if time > asked]
        assert [row["storage_time"] * seconds for row in ranked] == pytest.approx(
            [times[cm] for cm in lengths], rel=1e-3
        )
    assert "device.length = 1.4 cm" in str(results)
    assert pn.figures(results)["map-mode+0-storage"].axes[0].get_xlabel() == "device.length (cm)"


def test_an_unstable_point_is_not_ranked_by_its_decay(run):
    job = "device.length = 10.0\nbranch = { near_frequency = -1, norms = [0.5, 0.9] }"
    results = run(STABILITY + EVEN_3 + job)
    weak, strong = results.summary()["branches"][0]["points"]
    assert min(weak["storage_time"], strong["storage_time"]) > 200
    assert strong["limited_by"] == "instability"
    assert [row["norm"] for row in results.summary(storage_time=200)["ranking"]] == [0.5]


@pytest.mark.parametrize(
    ("job", "cause"),
    [
        (ONE_POINT + "ranking.storage_time = 5", "needs a [device]"),
        (ONE_POINT + "ranking = {}", "max_growth or storage_time"),
        (STABILITY + "soliton.deltas = [1]\ndevice.length = 5", "leave out [device]"),
        (ONE_POINT + "device.length = 9\nprobe = { re = [1], im = 0 }", "without ends"),
    ],
)
def test_a_key_that_does_not_suit_the_grating_is_refused(cli, tmp_path, job, cause):
    (tmp_path / "job.toml").write_text(job)
    outcome = cli("check", "job.toml")
    assert outcome.status == 2 and cause in outcome.err


def test_a_mode_that_is_only_outlasted_is_not_called_unstable(run):
    job = "device = { length = 8.0, loss = 0.002, two_photon = 0.1 }\nbranch.norms = [0.6, 0.9]"
    results = run(PI_SHIFT + job)
    weak, strong = results.summary()["branches"][0]["points"]
    assert (weak["outlasted"], strong["outlasted"], strong["verdict"]) == (False, True, "unstable")
    assert strong["growth_rate"] - strong["decay_rate"] == pytest.approx(-0.041, abs=5e-4)
    assert "1 stable, 1 outlasted, 0 unstable" in str(results)
    assert str(results).count("unstable") == 1
    legend = pn.figures(results)["bifurcation"].axes[0].get_legend()
    assert {"outlasted", "unstable"} & {text.get_text() for text in legend.texts} == {"outlasted"}


@pytest.mark.parametrize("ends", ["length = 24.0, ", ""])
def test_an_instability_is_unstable_once_it_grows_faster_than_the_loss(run, ends):
    job = f"device = {{ {ends}loss = 0.03 }}\n"
    job += "branch = { near_frequency = -0.2, norms = [0.806, 0.9] }"
    points = run(STABILITY + EVEN_3 + job).table("points")
    assert points["verdict"].tolist() == ["unstable", "unstable"]
    assert points["outlasted"].tolist() == [True, False]
    assert points["growth_rate"][0] < 0.03 < points["growth_rate"][1]
