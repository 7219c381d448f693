from contextlib import suppress

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import STABILITY

import parnlcme as pn
from parnlcme.job.tables.reader import parse_table

CLEAN = "z,kappa,V\n-1.5,1,0\n0,0.25,0.001\n2,1,0\n"
EXPECTED = [[-1.5, 0, 2], [1, 0.25, 1], [0, 0.001, 0]]
SAVED = {
    "clean": CLEAN.encode(),
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.encode("utf-16"),
    "utf-16 unmarked": CLEAN.encode("utf-16-be"),
    "crlf": CLEAN.replace("\n", "\r\n").encode(),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ",").encode(),
    "tabs and commas": CLEAN.replace(",", "\t").replace(".", ",").encode(),
    "spaces": CLEAN.replace(",", "   ").encode(),
    "padded": CLEAN.replace(",", " , ").encode(),
    "quoted": b'"z","kappa","V"\n"-1.5","1","0"\n"0","0.25","0.001"\n"2","1","0"\n',
    "case and order": b"v,KAPPA,note,Z\n0,1,a,-1.5\n0.001,0.25,b,0\n0,1,c,2\n",
    "title": ("Grating 7, 20 \xb0C\n\n" + CLEAN).encode("cp1252"),
    "title of numbers": ("2026 12 20\n" + CLEAN).encode(),
    "comments": b"# scan\nz,kappa,V\n-1.5,1,0 # edge\n% middle\n0,0.25,0.001\n,,\n\n2,1,0",
    "header in a comment": b"# kappa z V\n1 -1.5 0\n0.25 0 0.001\n1 2 0\n",
    "no header": CLEAN.partition("\n")[2].encode(),
    "units": CLEAN.replace("z,kappa,V", "z (mm),kappa [1/m],V").encode(),
    "fenced": f"```csv\n{CLEAN}```\n".encode(),
    "usual names": CLEAN.replace("z,kappa,V", "Position,Coupling,Detuning").encode(),
    "units in names": CLEAN.replace("z,kappa,V", "z_mm,kappa / m^-1,V(z)").encode(),
    "spaced units": CLEAN.replace(",", " ").replace("z kappa", "z (mm) kappa [1 / m]").encode(),
    "a row of units": CLEAN.replace("V\n", "V\nmm,m^-1,1/m\n").encode(),
    "empty columns": "".join(f",{row},\n" for row in CLEAN.split()).encode(),
    "empty columns and no header": "".join(f",{row}\n" for row in CLEAN.split()[1:]).encode(),
    "fortran": b" z kappa V\n-1.5D0 1.0D+00 0.\n 0.0d0 .25 1.0D-3\n 2 1 0.0-100\n",
}


@pytest.mark.parametrize("data", SAVED.values(), ids=SAVED)
def test_a_table_reads_the_same_however_it_was_saved(data):
    samples = parse_table(data)
    assert [c.tolist() for c in (samples.z, samples.kappa, samples.potential)] == EXPECTED


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("z,kappa\n0,1\n1,5,1,0\n", "line 3: 4 values for 2 columns; decimal commas"),
        ("z,kappa\n0,1\n1,nan\n", "line 3: kappa is not a number"),
        ("z,kappa\n0,n/a\n1,1\n", "line 2: kappa is not a number"),
        ("z,kappa,V\n0,1,0\n1,,0\n", "line 3: kappa is missing"),
        ("z;kappa\n0,5;1\n1.234;1\n", "line 3: numbers have both points and commas"),
        ("z,kappa\n0,1\n#DIV/0!,1\n", "line 3: z is not a number"),
        ("x,y\n0,1\n", "line 1: the header must name"),
        ("z,kappa,Kappa\n0,1,1\n", "line 1: two columns are named kappa"),
        ("0 1 2 3\n", "line 1: 4 columns need a header"),
        ("z,kappa,V\n0,1,0\n1,1,\n", "line 3: V is missing"),
        ('z,kappa\n0,950\n1,"1,200"\n', "line 3: the comma may mark thousands"),
        ("z,kappa\n0 mm,1\n1 mm,1\n", "line 2: .* units in the header"),
        ("z,kappa\n0,1\n1,1+2j\n", "line 3: .* two columns, kappa and phase"),
        ("z,kappa,dn\n0,1,1\n", "'kappa' and 'dn' both give kappa.*dn_dc"),
        ("z,kappa,V,detuning\n0,1,1,1\n", "'V' and 'detuning' both give V"),
        ("# s amplitude phase\n0 1 2\n", "line 1: the header must name"),
        ("", "no rows of numbers"),
    ],
)
def test_an_ambiguous_table_names_its_line(text, cause):
    with pytest.raises(pn.InputError, match=cause):
        parse_table(text.encode())


@pytest.mark.parametrize("row", ['0,"1,200.5"', "0;1.200,5", "0;1 200,5", "0\t1'200.5"])
def test_thousands_are_read_where_they_are_clear(row):
    assert parse_table(f"z kappa\n{row}".encode()).kappa.tolist() == [1200.5]


def test_each_column_that_is_left_out_is_named():
    samples = parse_table(b",z,x,kappa,V,error\n0,-1,5,1,,0.1\n1,2,5,0.5,,0.1\n")
    assert (samples.z.tolist(), samples.potential.tolist()) == ([-1, 2], [0, 0])
    assert [text.split()[2] for text in samples.warnings] == ["1", "'x'", "'V'", "'error'"]


def table_job(folder, z, kappa):
    (folder / "jobs").mkdir(exist_ok=True)
    np.savetxt(folder / "jobs/t.txt", np.column_stack([z, kappa]), header="z kappa")
    job = folder / "jobs/table.toml"
    job.write_text(
        STABILITY
        + (
            'defect = { family = "table", file = "t.txt" }\n'
            "branch = { near_frequency = -1, norms = [0.4] }"
        )
    )
    return job


def test_a_job_reads_a_descending_table_beside_it_and_keeps_a_copy(cli, tmp_path):
    z = np.linspace(9, -9, 901)
    assert cli("run", table_job(tmp_path, z, pn.EvenDefect(1, 3).kappa(z))).status == 0
    results = pn.load("table.h5")
    assert results.table("eigenvalues")["im"] == pytest.approx([0.00019286738], abs=1e-9)
    assert results.inputs == {"t.txt": (tmp_path / "jobs/t.txt").read_bytes()}
    table_job(tmp_path, z, pn.EvenDefect(1.1, 3).kappa(z))
    assert "defect.file" in cli("run", "jobs/table.toml", "--resume").err


@pytest.mark.parametrize(
    ("z", "cause"),
    [
        (np.linspace(-9, 0.8, 50), "line 51: kappa does not settle"),
        ([-9, -8, -1, 1, 0, 8, 9], "line 6: z = 0 is out of order"),
        ([-9, -8, 0, 0, 1, 8, 9], "line 5: z = 0 repeats"),
    ],
)
def test_a_table_that_is_no_grating_names_its_line(cli, tmp_path, z, cause):
    outcome = cli("run", table_job(tmp_path, z, pn.EvenDefect(1, 3).kappa(np.array(z))))
    assert outcome.status == 2 and cause in outcome.err


TOKENS = [
    *',;\t |\n\n\r"#%!.-+eD019zV()\0\ufeff',
    "kappa",
    "1e999",
    "nan",
    "1.5",
    "z,kappa\n",
    "0,1\n",
]


@settings(max_examples=600)
@given(st.one_of(st.binary(), st.lists(st.sampled_from(TOKENS)).map(lambda t: "".join(t).encode())))
def test_any_bytes_give_finite_columns_or_a_message(data):
    with suppress(pn.InputError):
        samples = parse_table(data)
        assert np.isfinite([samples.z, samples.kappa, samples.potential]).all()


@settings(max_examples=150)
@given(st.lists(st.tuples(st.floats(), st.floats()), max_size=6), st.floats(1e-9, 1e9))
def test_any_samples_give_a_finite_grating_or_a_message(middle, scale):
    z, kappa = np.transpose([(-9, 1), (-8, 1), (-7, 1), *sorted(middle), (7, 1), (8, 1), (9, 1)])
    with suppress(pn.InputError), np.errstate(over="ignore"):
        defect = pn.TableDefect(z * scale, kappa)
        assert np.isfinite(defect.kappa(np.linspace(-10, 10, 41) * scale)).all()
