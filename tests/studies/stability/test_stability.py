import json
import math

import numpy as np
import pytest
from support import ATLAS, EVEN_1, EVEN_3, ODD_1, ODD_2, ONE_POINT, STABILITY, mode_of

import parnlcme as pn


def branch_of(run, defect, frequency, norms, extra=""):
    job = (
        STABILITY
        + defect
        + f"branch = {{ near_frequency = {frequency}, norms = {norms} }}\n"
        + extra
    )
    return run(job).summary()["branches"][0]


@pytest.mark.parametrize(
    ("defect", "frequency", "last", "scenario", "norm", "digits"),
    [
        (ODD_1, 1, 1.3, 2, 1.23743, 5),
        (EVEN_1, -1, 0.9, 3, 0.8755, 4),
        (EVEN_1, 1, 1.0, 3, 0.8879, 4),
        (EVEN_3, -1, 1.0, 4, 0.805051, 6),
        (ODD_2, 2, 1.0, 3, 0.928, 3),
        (ODD_2, 2, 1.5, 4, 1.439870, 6),
    ],
)
def test_a_reference_event_is_bracketed_from_two_norms(
    run, defect, frequency, last, scenario, norm, digits
):
    event = [
        e
        for e in branch_of(run, defect, frequency, [0.2, last])["events"]
        if e["scenario"] == scenario
    ][-1]
    rounding = 0.5 * 10**-digits
    assert event["norm_low"] - rounding <= norm <= event["norm_high"] + rounding
    assert event["norm_high"] - event["norm_low"] < 1e-4


def test_a_stable_window_names_its_ends_and_the_root_that_left_is_followed(run):
    branch = branch_of(run, EVEN_1, 1, [0.5, 0.889, 0.92, 1.35])
    (window,) = branch["stable_intervals"]
    assert (
        "leaves at the secondary edge" in window["begun_by"] and "collision" in window["ended_by"]
    )
    assert [point["mechanism"] for point in branch["points"]] == [1, None, None, 2]
    (resonance,) = [row for row in branch["resonances"] if row["norm"] == 0.889]
    assert (
        resonance["track"] == branch["points"][0]["eigenvalues"][0]["track"] and resonance["im"] < 0
    )
    evans, beta = (
        pn.EvansFunction(mode_of(pn.EvenDefect(1, 3), 1, 0.889)),
        complex(resonance["re"], resonance["im"]),
    )
    assert abs(evans(beta)) < 1e-6 * abs(evans(beta.conjugate()))


def test_a_quartet_from_a_threshold_resonance_has_its_event(run):
    branch = branch_of(run, ODD_2, -2, [0.3, 0.4])
    assert [event["scenario"] for event in branch["events"]] == [1, 1, 3]
    assert {e["track"] for e in branch["events"]} == {
        e["track"] for e in branch["points"][0]["eigenvalues"]
    }


def test_a_hopf_collision_is_between_opposite_signatures(run):
    branch = branch_of(
        run,
        'defect = { family = "even", b = 1.0, k = 0.4 }\n',
        -0.29,
        [0.71, 0.72],
        "events.density = 0",
    )
    event = [event for event in branch["events"] if event["scenario"] == 5][-1]
    before = sorted(
        branch["points"][0]["eigenvalues"], key=lambda beta: abs(beta["re"] - event["re"])
    )
    assert sorted(beta["krein"] for beta in before[:2]) == [-1, 1]
    assert any(
        beta["im"] > 0 and abs(beta["re"] - event["re"]) < 0.01
        for beta in branch["points"][1]["eigenvalues"]
    )


def test_solitons_lose_stability_at_the_reference_frequency(run):
    (branch,) = run(STABILITY + "soliton.deltas = [1.2, 1.8]").summary()["branches"]
    (onset,) = [event for event in branch["events"] if event["change"] == 1]
    assert onset["frequency"] == pytest.approx(-0.015475, abs=3e-5)
    assert math.cos(onset["delta"]) == pytest.approx(onset["frequency"])


def test_the_json_has_the_fixed_keys(run, cli):
    summary = json.loads(cli("show", run(ONE_POINT).path, "--json").out)
    (branch,) = summary["branches"]
    assert (summary["study"], summary["complete"]) == ("stability", True)
    assert branch["defect"] == {"family": "even", "b": 1.0, "k": 3.0}
    assert branch["points"][0].keys() >= {
        "norm",
        "frequency",
        "verdict",
        "unstable_count",
        "eigenvalues",
    }
    assert branch["points"][0]["eigenvalues"][0].keys() >= {"re", "im", "error", "track"}
    assert branch["events"][0].keys() >= {"scenario", "norm", "re", "im"}
    assert branch["golden_rule"][0]["beta"] == pytest.approx(-2 * branch["linear_frequency"])


def test_the_papers_integrator_can_be_selected(run):
    plain, default = (
        run(ONE_POINT + 'evans = { integrator = "gauss-legendre", steps = 600 }'),
        run(ONE_POINT),
    )
    (ours,), (theirs,) = default.table("eigenvalues"), plain.table("eigenvalues")
    assert (
        0
        < abs(complex(ours["re"] - theirs["re"], ours["im"] - theirs["im"]))
        < theirs["error"]
        < 1e-5
    )


def test_a_norm_beyond_the_end_is_reported_beside_the_others(run, cli):
    results = run(ONE_POINT.replace("[0.4]", "[0.4, 2.0]") + "events.locate = false", status=3)
    assert results.table("points")["norm"].tolist() == [0.4]
    assert (
        "norm 2 is beyond the end of the branch from frequency -0.760014, at norm 0.9977"
        in cli("show", results.path).out
    )


def test_an_atlas_records_a_defect_without_modes_and_ranks_the_rest(run, monkeypatch):
    results = run(ATLAS)
    summary = results.summary(max_growth=1e-6)
    assert [case["failure"] for case in summary["cases"]] == ["the defect has no linear modes"] + [
        None
    ] * 5
    intensities = [row["intensity"] for row in summary["ranking"]]
    assert intensities == sorted(intensities, reverse=True) and intensities[0] == pytest.approx(
        0.81
    )
    for rows in (1, 4):
        monkeypatch.setattr("parnlcme.storage.tables.BLOCK_ROWS", rows)
        assert results.summary(max_growth=1e-6) == summary
    for row in summary["ranking"]:
        linear = pn.linear_modes(pn.EvenDefect(row["sweep"]["defect.b"], 3))[row["branch"]]
        assert pn.spectrum(pn.nonlinear_mode(linear, row["norm"])).growth_rate <= 1e-6


def test_laboratory_lengths_are_scaled(run, cli):
    laboratory = (
        "laboratory = { wavelength = 1.5e-6, index = 1.5, index_modulation = "
        "4.774648292756860e-4, n2 = 3e-20, effective_area = 5e-11, length_unit = 'cm' }"
    )
    results = run(ONE_POINT.replace("k = 3.0", "k = 30.0") + laboratory)  # kappa0 = 10 / cm
    assert results.table("points")["frequency"] == pytest.approx([-0.81857067])
    energy = 0.16 / (2 * np.pi * 3e-20 / (1.5e-6 * 5e-11) * 299792458 / 1.5)
    text = cli("show", results.path).out
    assert f"{energy * 1e9:.0f} nJ" in text and "25.9 ns" in text  # 1 / (kappa0 vg 1.9287e-4)


@pytest.mark.slow
def test_both_sides_of_a_fold_can_be_asked_for(run):
    branch = (
        "branch = { near_frequency = 1, norms = [1.225], asymmetric = true, every_crossing = true }"
    )
    asymmetric = run(STABILITY + EVEN_1.replace("k = 3", "k = 1") + branch).summary()["branches"][1]
    assert [point["norm"] for point in asymmetric["points"]] == [1.225, 1.225]
    (fold,) = [event for event in asymmetric["events"] if event["re"] == 0]
    assert (fold["description"], fold["scenario"]) == ("fold of the norm", None)
