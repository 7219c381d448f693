"""The whole product from Python."""

import csv
import doctest
import inspect
import math
from pathlib import Path

import numpy as np
import pytest
from compare import differences
from support import BRANCHES, EVEN_3, SIMULATION

import parnlcme as pn

DIP = pn.EvenDefect(3, 3)


@pytest.mark.parametrize("name", pn.__all__)
def test_each_public_name_has_a_docstring_that_names_its_arguments_and_runs(name):
    thing = getattr(pn, name)
    text = inspect.getdoc(thing)
    assert text and not text.startswith(f"{name}(")
    if inspect.isfunction(thing):
        assert [p for p in inspect.signature(thing).parameters if f"{p}" not in text] == []
        assert "Returns:" in text
    runner = doctest.DocTestRunner()
    for example in doctest.DocTestFinder().find(thing, name):
        assert runner.run(example).failed == 0


def test_a_dict_gives_what_its_file_gives(run):
    job = {
        "study": "stability",
        "defect": {"family": "even", "b": np.float64(3), "k": 3},
        "branch": {"norms": np.array([0.5, 0.9, 1.0]), "asymmetric": True, "near_frequency": None},
    }
    with pn.run(job) as results:
        assert differences(run(BRANCHES), results) == []
        assert "stable for norms 0 to 0.805" in str(results)
    assert not results.path.parent.exists()
    with pytest.raises(pn.InputError, match="exists"):
        pn.run("job-0.toml")
    assert pn.run("job-0.toml", resume=True).complete
    with pytest.raises(pn.InputError, match=r"defect\.b: a job holds numbers and text"):
        pn.run(job | {"defect": {"family": "even", "b": print, "k": 3}})


def test_a_branch_is_that_of_a_job(run):
    (saved,) = run(BRANCHES.replace("asymmetric = true", "near_frequency = -1")).summary()[
        "branches"
    ]
    found = pn.branch(pn.linear_modes(DIP)[0], [0.5, 0.9, 1.0])
    assert [p.growth_rate for p in found.points] == [p["growth_rate"] for p in saved["points"]]
    assert [event.norm for event in found.events] == [event["norm"] for event in saved["events"]]
    assert "pitchfork" in repr(found)
    assert {"bifurcation", "spectrum"} <= pn.figures(found).keys()
    assert pn.figures(found)["spectrum"]._repr_png_().startswith(b"\x89PNG")


def test_a_mode_of_a_grating_given_as_a_function_stays_on_it():
    defect = pn.FunctionDefect(lambda z: 1 - 2 * math.exp(-z * z), lambda z: 0.2 * math.exp(-z * z))
    mode = pn.nonlinear_mode(pn.linear_modes(defect)[0], 0.4)
    run = pn.simulate(defect, mode, end=50)
    exact = mode.fields(run.z) * np.exp(-1j * mode.frequency * run.snapshot_time)[:, None, None]
    assert run.time[-1] == 50 and np.abs(run.fields - exact).max() < 1e-4
    assert pn.figures(run).keys() == {"intensity", "amplitudes"} and "done" in repr(run)


@pytest.mark.parametrize("exp", [np.exp, math.exp], ids=["arrays", "numbers"])
def test_any_function_is_a_start(exp):
    """Without grating or Kerr effect to speak of, E+ only moves."""
    faint = pn.FunctionDefect(lambda z: 1 - np.exp(-((z / 9) ** 16)))
    run = pn.simulate(faint, lambda z: (1e-6 * exp(-4 * (z + 1) ** 2), 0), end=2)
    assert run.fields[-1][0] == pytest.approx(1e-6 * np.exp(-4 * (run.z - 1) ** 2), abs=1e-10)


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: pn.simulate(DIP, lambda z: (1 + 0 * z, 0), 1), "does not decay"),
        (lambda: pn.simulate(DIP, lambda z: np.exp(-z * z), 1), "two fields"),
        (lambda: pn.simulate(DIP, 3, 1), "a wave or a function"),
        (lambda: pn.simulate(DIP, pn.GapSoliton(0, 1), -1), "end must be positive"),
        (lambda: pn.branch(DIP), "linear_modes"),
        (lambda: pn.branch(pn.linear_modes(DIP)[0], [9]), "beyond the end"),
        (lambda: pn.figures(3), "no figures"),
    ],
)
def test_a_wrong_call_names_its_cause(call, cause):
    with pytest.raises(pn.InputError, match=cause):
        call()


def test_labels_stay_text_in_a_spreadsheet_and_in_a_plot(run, cli):
    names = ["=1+1", " @sum", "-2", "cost $5, or $10", r"$\kapa_1$", 'π shift, "A"']
    members = "".join(
        f"[[member]]\nname = '{name}'\nmodes = {{ near_frequency = -1, norm = 0.1 }}\n"
        for name in names
    )
    results = run(SIMULATION + EVEN_3 + "time.end = 0.1\n" + members)
    assert cli("export", results.path, "-o", "out").status == 0
    with Path("out/members.csv").open(encoding="utf-8-sig") as file:
        cells = [row["name"] for row in csv.DictReader(file)]
    assert cells == [f"'{name}" for name in names[:3]] + names[3:]
    pn.figures(results)["member-4-intensity"].draw_without_rendering()
