import shutil
from pathlib import Path

import numpy as np
import pytest
from support import EVEN_1, EVEN_3, ODD_1, ODD_2, ONE_POINT, ROOT, SIMULATION

import parnlcme as pn


def job(defect, end, *members, extra=""):
    return (
        SIMULATION
        + defect
        + f"time.end = {end}\n{extra}\n"
        + "".join(f"[[member]]\n{m}\n" for m in members)
    )


def mode(frequency, norm, perturbation=None, options=""):
    text = f"mode = {{ near_frequency = {frequency}, norm = {norm}{options} }}"
    return text + f"\nperturbation = {{ {perturbation} }}" * bool(perturbation)


@pytest.mark.parametrize(
    ("defect", "start"),
    [(ODD_1, mode(1, 1.0)), (EVEN_3, mode(-1, 0.9, options=", asymmetric = true"))],
)
def test_a_stable_mode_keeps_its_intensity(run, defect, start):
    results = run(job(defect, 1000, start))
    intensity = results.series(0)["intensity"]
    assert np.ptp(intensity) < 1e-6 * intensity[0]
    assert results.summary()["members"][0]["growth_rate"] is None


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (job(EVEN_3, 60, mode(-1, 0.9, "near_frequency = 1, size = 1e-6")), 0.2234854),
        (job(EVEN_3, 30, mode(-1, 0.9, 'kind = "eigenfunction", size = 1e-5')), 0.2234854),
        (job(ODD_1, 150, mode(1, 1.6, 'kind = "noise", size = 1e-5')), 0.05818118),
        (job(ODD_1, 60, mode(1, 1.6, 'kind = "eigenfunction", size = 1e-4')), 0.05818118),
    ],
)
def test_growth_matches_the_evans_function(run, text, expected):
    (member,) = run(text).summary()["members"]
    assert member["growth_rate"] == pytest.approx(expected, rel=0.01)
    assert member["predicted_growth_rate"] == pytest.approx(expected, rel=1e-6)


def test_a_moving_soliton_grows_as_predicted(run):
    start = (
        "soliton = { velocity = 0.4, delta = 2.3, position = -3, phase = 1 }\n"
        'perturbation = { kind = "eigenfunction", size = 1e-4 }'
    )
    (member,) = run(job("", 60, start)).summary()["members"]
    assert member["growth_rate"] == pytest.approx(
        pn.spectrum(pn.GapSoliton(0.4, 2.3)).growth_rate, rel=0.01
    )


def test_a_soliton_is_trapped_by_the_reference_fraction_from_either_side(run):
    starts = [
        f"soliton = {{ velocity = {0.2 * side}, delta = 1.2, position = {-10 * side} }}"
        for side in (1, -1)
    ]
    for member in run(job(ODD_2, 100, *starts)).summary()["members"]:
        assert member["trapped_fraction"] == pytest.approx(0.6157, abs=0.002)
        assert member["reflected_fraction"] < 0.02 and member["outcome"] == "trapped"
        parts = [member[f"{part}_fraction"] for part in ("reflected", "trapped", "transmitted")]
        assert sum(parts) == pytest.approx(1, abs=1e-5)


def test_a_soliton_that_has_not_arrived_is_undecided(run):
    (member,) = run(
        job(ODD_2, 5, "soliton = { velocity = 0.2, delta = 1.2, position = -20 }")
    ).table("members")
    assert member["outcome"] == "undecided"


def test_a_bump_beside_a_phase_shift_does_not_depend_on_where_the_origin_is(run):
    def start(edge):
        defect = f'defect = {{ family = "piecewise", edges = [{edge}], kappa = [-1.0, 1.0] }}\n'
        bump = f'kind = "bump", size = 0.3, wavenumber = 1, width = 1, position = {edge - 3}'
        return run(job(defect, 0.01, mode(0, 0.5, bump))).series(0)["hamiltonian"][0]

    assert start(6.0) == pytest.approx(start(0.0), abs=1e-3)


def test_the_intensity_balances_and_the_hamiltonian_holds_until_light_leaves(run):
    series = run(job(ODD_1, 40, mode(1, 1.0, 'kind = "bump", size = 0.5, wavenumber = 2'))).series(
        0
    )
    assert series["flux_right"][-1] > 0.05
    assert np.ptp(series["intensity"] + series["flux_left"] + series["flux_right"]) < 1e-6
    assert np.ptp(series["hamiltonian"][series["time"] < 4]) < 1e-6


def test_linear_modes_only_turn_their_phases(run):
    start = (
        "modes = [{ near_frequency = -2, norm = 0.3 }, { near_frequency = 1, norm = 0.4, "
        "phase = 1 }]"
    )
    series = run(
        job(ODD_2, 10, start, extra="nonlinearity = { self_phase = 0, cross_phase = 0 }")
    ).series(0)
    expected = [0.3, 0.4 * np.exp(1j), 0] * np.exp(-1j * np.outer(series["time"], series["mode"]))
    assert series["projection"] == pytest.approx(expected, abs=1e-5)


def test_two_solitons_pass_through_each_other_in_the_integrable_model(run):
    start = (
        "soliton = [{ velocity = 0.5, delta = 1, position = -12 }, { velocity = -0.5, delta = 1, "
        "position = 12 }]"
    )
    series = run(
        job("", 50, start, extra="nonlinearity = { self_phase = 0, cross_phase = 1 }")
    ).series(0)
    peaks = np.sum(abs(series["field"][[0, -1]]) ** 2, axis=1).max(axis=1)
    assert peaks[1] == pytest.approx(peaks[0], rel=2e-3) and series["trapped"][-1] < 1e-4


def test_an_earlier_result_can_be_continued(run):
    start = mode(1, 1.0, 'kind = "bump", size = 0.1')
    whole = run(job(ODD_1, 4, start)).series(0)
    rest = run(job(ODD_1, 2, 'profile = { file = "job-0.h5", time = 2 }')).series(0)
    assert rest["projection"][-1] == pytest.approx(whole["projection"][-1], abs=1e-6)
    run(ONE_POINT)
    saved = run(job(EVEN_1, 5, 'profile.file = "job-2.h5"')).series(0)
    assert (
        saved["intensity"][0] == pytest.approx(0.16)
        and np.ptp(abs(saved["projection"][:, 0])) < 1e-6
    )


def test_differences_on_a_jump_converge_at_second_order_and_say_so(run):
    results = run(
        job(
            'defect = { family = "piecewise", edges = [0], kappa = [-1, 1] }\n',
            5,
            mode(0, 0.5),
            extra='sweep."grid.refinement" = [-2, -1]\ngrid.scheme = "differences"',
        )
    )
    coarse, fine = (results.series(member)["deviation"].max() for member in (0, 1))
    assert fine < coarse / 2.5 and fine < 1e-3
    assert "sharper than the grid" in results.table("members")["warning"][0]


def test_a_mode_on_jumps_gets_elements_and_can_be_continued(run):
    defect = 'defect = { family = "piecewise", edges = [0.37, 1.5], kappa = [-1, 0.6, 1] }\n'
    results = run(job(defect, 4, mode(0, 0.5)))
    (member,), whole = results.table("members"), results.series(0)
    assert (member["order"], member["warning"]) == (8, "") and whole["deviation"].max() < 1e-6
    rest = run(job(defect, 2, 'profile = { file = "job-0.h5", time = 2 }')).series(0)
    assert rest["projection"][-1] == pytest.approx(whole["projection"][-1], abs=1e-7)


def test_a_stopped_run_of_format_2_on_a_jump_keeps_its_differences(cli):
    shutil.unpack_archive(ROOT / "tests/data/format-2.tar.xz", filter="data")
    whole = pn.load("simulation.h5")
    Path("job.toml").write_text(whole.job)
    resume = "run", "job.toml", "-o", "simulation-partial.h5", "--resume"
    assert cli(*resume, "--max-time", "0").status == 75
    assert cli(*resume).status == 3  # differences lost 5% of the long member, then as now
    resumed = pn.load("simulation-partial.h5")
    assert resumed.table("members")["order"].tolist() == whole.table("members")["order"].tolist()
    for member in whole.recorded_members:
        for name in ("field", "projection", "intensity"):
            assert resumed.series(member)[name] == pytest.approx(
                whole.series(member)[name], abs=1e-11
            )


def test_a_tie_between_two_modes_goes_to_the_lower_with_a_warning(run):
    results = run(job(EVEN_3, 0.1, mode(0, 0.1)))
    assert "equally near 0" in results.table("members")["warning"][0]
    assert abs(results.series(0)["projection"][0]) == pytest.approx([0.1, 0], abs=1e-3)


@pytest.mark.parametrize(
    ("extra", "size", "cause"),
    [("time.step = 0.02", 30, "blew up"), ("", 1e8, "too strong"), ("", 1e200, "too strong")],
)
def test_a_member_that_blows_up_fails_alone(run, cli, extra, size, cause):
    members = mode(1, 0.5), mode(1, 0.5, f"near_frequency = 1, size = {size}"), mode(1, 0.6)
    results = run(job(ODD_1, 5, *members, extra=extra), status=3)
    table = results.table("members")
    assert table["status"].tolist() == ["done", "failed", "done"] and cause in table["reason"][1]
    assert cli("show", results.path, "--json").status == cli("plot", results.path).status == 0


def test_a_run_that_outgrows_its_grid_warns(run):
    (member,) = run(job(ODD_1, 30, mode(1, 1.6), extra="grid.spacing = 0.13")).table("members")
    assert "outgrew its grid" in member["warning"]


def test_the_critical_velocity_is_bracketed(run):
    extra = (
        "critical_velocity = { low = 0.4, high = 0.85, tolerance = 0.06, per_round = 2 }\n"
        "trap.half_width = 3\ngrid.refinement = -0.5"
    )
    results = run(job(EVEN_1, 30, "soliton = { delta = 0.6, position = 6 }", extra=extra))
    (found,), members = results.table("critical_velocities"), results.table("members")
    assert 0 < found["high"] - found["low"] <= 0.06
    assert np.all((members["outcome"] == "transmitted") == (-members["velocity"] >= found["high"]))


def test_nls_transfers_one_way_only_at_resonance(run):
    start = "modes = [{ near_frequency = -2, norm = 0.6 }, { near_frequency = 0, norm = 0.6 }]"
    results = run(job("", 150, start, extra='sweep."nls.separation" = [1, 2]'))
    resonant, apart = (abs(results.series(member)["projection"]) for member in (0, 1))
    gains = [rows[-60:].max(axis=0) / rows[:60].max(axis=0) for rows in (resonant, apart)]
    assert gains[0][0] > 1.02 and gains[0][1] < 0.9
    assert gains[1] == pytest.approx([1, 1], abs=0.01)
    assert results.table("members")["balance_error"].max() < 1e-9


def test_a_weak_nls_state_turns_at_its_frequency(run):
    series = run(
        job("nls.separation = 1\n", 10, "modes = { near_frequency = -2, norm = 1e-3 }")
    ).series(0)
    assert series["projection"][-1] == pytest.approx([1e-3 * np.exp(15.5871268j), 0], abs=1e-6)
    assert series["hamiltonian"][0] == pytest.approx(-1.55871268e-6, rel=1e-6)
