"""Reports and pictures say "stable" only of what was shown stable."""

import shutil

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import EVEN_3, ROOT, STABILITY

import parnlcme as pn
from parnlcme.api.text import true_digits
from parnlcme.studies.drawing import colour
from parnlcme.studies.stability.figures.atlas import DRAINED, STABLE, UNSTABLE
from parnlcme.studies.stability.figures.stretches import Known, stretches

STABLE_KINDS = list(range(STABLE, DRAINED + 1))
FAMILY = STABILITY + 'defect = { family = "even", k = 3.0 }\n'
PITCHFORKS = {3.0: 0.805051, 3.5: 0.626764, 4.0: 0.494896}


def painted(figure):
    """The kinds of the last panel, as (norm, case), and the edges of its norms."""
    panel = [axes for axes in figure.axes if axes.get_xlabel()][-1]
    mesh = panel.collections[0]
    return mesh.get_array(), mesh.get_coordinates()[:, 0, 1]


@pytest.mark.parametrize("norms", ["count = 6", "norms = [0.4, 0.9]"])
def test_a_map_is_stable_up_to_the_located_event_and_no_further(run, norms):
    text = f'branch = {{ near_frequency = -1, {norms} }}\nsweep."defect.b" = {list(PITCHFORKS)}'
    kinds, edges = painted(pn.figures(run(FAMILY + text))["map-mode-1"])
    for column, pitchfork in zip(kinds.T, PITCHFORKS.values(), strict=True):
        top = edges[1:][np.isin(column, STABLE_KINDS)].max()
        assert pitchfork - 2 * edges[1] < top <= pitchfork
        assert column[np.searchsorted(edges, pitchfork + 0.01)] == UNSTABLE + 4


def test_a_stable_fork_has_its_own_map_and_does_not_hide_its_unstable_parent(run):
    text = (
        "branch = { near_frequency = -1, norms = [0.6, 0.85, 0.9], asymmetric = true }\n"
        'sweep."defect.b" = [2.95, 3.0]'
    )
    figures = pn.figures(run(FAMILY + text))
    for name, kind in (("map-mode-1", [UNSTABLE + 4]), ("map-mode-1-fork-1", STABLE_KINDS)):
        kinds, edges = painted(figures[name])
        assert np.isin(kinds[np.searchsorted(edges, 0.87)], kind).all()
    assert len(figures["map-mode-1-fork-1"].axes) == 1  # nothing grows, so there is no colour bar


def table(**columns):
    return np.rec.fromarrays([np.array(c) for c in columns.values()], names=list(columns))


@pytest.mark.parametrize(
    ("verdicts", "intervals", "expected"),
    [
        ("ss", [], [(1, 2, Known.NOTHING)]),
        ("ss", [(0, 2)], [(1, 2, Known.STABLE)]),
        ("su", [(0, 1.25)], [(1, 1.25, Known.STABLE), (1.25, 2, Known.UNSTABLE)]),
        ("s?", [(0, 1)], [(1, 2, Known.UNRESOLVED)]),
        ("ss", [(0, 1), (2, 3)], [(1, 2, Known.UNRESOLVED)]),
        ("su", [(0, 1), (1.8, 0.5)], [(1, 2, Known.UNSTABLE)]),
        ("so", [(0, 1.25)], [(1, 1.25, Known.STABLE), (1.25, 2, Known.OUTLASTED)]),
        ("oo", [], [(1, 2, Known.OUTLASTED)]),
        ("ou", [], [(1, 2, Known.UNSTABLE)]),
        ("o?", [], [(1, 2, Known.UNRESOLVED)]),
    ],
)
def test_between_samples_only_an_interval_is_stable(verdicts, intervals, expected):
    words = {"s": "stable", "u": "unstable", "o": "unstable", "?": "unresolved"}
    outlasted = [v == "o" for v in verdicts]
    samples = table(norm=[1.0, 2.0], verdict=[words[v] for v in verdicts], outlasted=outlasted)
    ends = table(start=[float(i[0]) for i in intervals], stop=[float(i[1]) for i in intervals])
    assert list(zip(*stretches(samples, ends)[1:], strict=True)) == expected


def test_the_diagram_is_solid_only_where_it_is_stable_and_names_its_events(run):
    results = run(STABILITY + EVEN_3 + "branch = { near_frequency = -1, norms = [0.5, 1.0] }")
    figures = pn.figures(results)
    axes = figures["bifurcation"].axes[0]
    lines = [line for line in axes.lines if line.get_marker() == "None"]
    solid, dashed = ([x for x in lines if (x.get_linestyle() == "-") == s] for s in (True, False))
    assert 0.805 < max(max(line.get_ydata()) for line in solid) <= 0.8050515
    assert min(min(line.get_ydata()) for line in dashed) == pytest.approx(0.805051, abs=1e-6)
    assert "pitchfork" in [text.get_text() for text in axes.get_legend().get_texts()]
    z, kappa = figures["grating"].axes[0].lines[0].get_data()
    assert kappa == pytest.approx(1 - 3 / np.cosh(3 * z))


@given(st.floats(1e-6, 1e3), st.floats(0, 1), st.floats(1e-12, 1))
def test_printed_ends_lie_inside_their_interval(stop, error, width):
    start = stop * (1 - width)
    low, high = true_digits(start, error, stop), true_digits(stop, error, start)
    assert start <= float(low) <= float(high) <= stop


def test_an_end_prints_only_its_true_digits():
    assert true_digits(0.8050513, 1e-8, 0) == "0.805051"
    assert true_digits(0.8049, 0.004, 0) == "0.804"
    assert true_digits(0.6, 0.0, 0) == "0.6"


def test_a_tie_goes_to_the_lower_mode_with_a_warning(run, cli):
    text = (
        'branch = { near_frequency = 0, norms = [0.9] }\nevents.locate = false\nsweep."defect.b" = '
    )
    results = run(FAMILY + text + "[3.0, 3.01, 3.02, 3.03, 3.04, 3.05]")
    assert (results.table("branches")["linear_frequency"] < 0).all()
    assert all(results.table("cases")["warning"]) and "warning" in cli("show", results.path).out


def test_an_unresolved_point_has_no_count_and_is_not_ranked(run):
    results = run(STABILITY + "soliton.deltas = [3.14159]", status=3)
    summary = results.summary(max_growth=1.0)
    (point,) = summary["branches"][0]["points"]
    assert (point["verdict"], point["unstable_count"], point["growth_rate"]) == (
        "unresolved",
        None,
        None,
    )
    assert results.table("points")["unstable_count"] == -1 and summary["ranking"] == []


def test_a_long_spectrum_shows_its_fastest_eigenvalues_and_counts_the_rest(run, cli):
    wide = 'defect = { family = "even", b = 1.0, k = 0.3 }\n'
    results = run(STABILITY + wide + "branch = { near_frequency = 0.3, norms = [0.5] }")
    roots = results.table("eigenvalues")
    short, whole = (
        next(
            line
            for line in cli("show", results.path, *flag).out.splitlines()
            if " unstable  " in line
        )
        for flag in ([], ["--all"])
    )
    assert short.split()[3].endswith(f"{roots['im'].max():.5g}i,")
    assert f"and {len(roots) - 4} more" in short and whole.count(",") == len(roots) - 1


def test_no_lifetime_is_claimed_for_an_ideal_grating_and_no_rounding_is_shown(run, cli):
    fibre = (ROOT / "jobs/fibre.toml").read_text().replace("count = 36", "norms = [0.5, 1.1]")
    text = cli("show", run(fibre).path.name).out
    assert "growth time" in text and "lifetime" not in text and "unlimited" not in text
    results = run((ROOT / "jobs/pi-shift.toml").read_text().replace("count = 30", "norms = [0.5]"))
    assert "from frequency 0\n" in str(results)
    assert pn.figures(results)["branch-0-spectrum"].get_suptitle().endswith("ω = 0")


def test_a_slow_drain_stands_beside_the_verdict_in_the_report_the_map_and_the_ranking(run):
    text = (
        'defect = { family = "even", k = 2.05575 }\nranking.max_growth = 0\n'
        'branch = { near_frequency = 0.3, norms = [0.82, 0.84] }\nsweep."defect.b" = [2.0]'
    )
    results = run(STABILITY + text)
    summary = results.summary()
    point = summary["branches"][0]["points"][1]
    (fed,) = [drain for drain in point["slow_drain"] if drain["effect"] == "fed"]
    assert (point["verdict"], point["drain"], fed["harmonic"]) == ("stable", "fed", 2)
    assert point["doubling_time"] == pytest.approx(3 / (8 * fed["gamma"] * 0.0084**2))
    assert summary["ranking"][0]["drained"] and "perturbation doubles in" in str(results)
    kinds, edges = painted(pn.figures(results)["map-mode+1"])
    assert kinds[np.searchsorted(edges, 0.83), 0] == DRAINED


def test_no_two_tracks_share_a_colour():
    assert len({str(colour(index)) for index in range(200)}) == 200


def test_the_intervals_of_an_old_file_come_with_a_warning(cli):
    shutil.unpack_archive(ROOT / "tests/data/format-2.tar.xz", filter="data")
    assert "not checked between samples" in cli("show", "stability.h5").out
