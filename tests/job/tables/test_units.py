import math
import re
from pathlib import Path

import numpy as np
import pytest
from support import STABILITY

import parnlcme as pn
from parnlcme.job.reader import parse_job
from parnlcme.studies.registry import keys_of

# kappa0 = 1000 / m, so Z is z in mm.
MODULATION = 1e3 * 1.5e-6 / math.pi
LAB = (
    f"[laboratory]\nwavelength = 1.5e-6\nindex = 1.5\nindex_modulation = {MODULATION}\n"
    'n2 = 3e-20\neffective_area = 5e-11\nlength_unit = "mm"\n'
)
Z = np.linspace(-8, 8, 161)
KAPPA, BUMP, TURN = 1 - np.exp(-(Z**2)) / 2, np.exp(-(Z**2)) / 4, np.tanh(2 * Z)


@pytest.fixture(autouse=True)
def _in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def job_of(header, columns, keys="", lab=LAB):
    np.savetxt("t.csv", np.column_stack(columns), delimiter=",", header=header, comments="")
    text = f'{STABILITY}{lab}[defect]\nfamily = "table"\nfile = "t.csv"\n{keys}'
    return parse_job(text.encode(), Path(), keys_of)


def defect_of(*arguments, **options):
    job = job_of(*arguments, **options)
    return job.defect(job.settings())


@pytest.mark.parametrize(
    ("header", "factors", "keys"),
    [
        ("z,kappa,detuning,phase", (1, 1, 1), ""),
        ("z (mm),kappa,V,phi (deg)", (1e3, 1e3, 180 / math.pi), 'unit = "1/m"'),
        ("Z [mm],κ [cm⁻¹],δ [rad/m],φ [π]", (10, 1e3, 1 / math.pi), ""),
        # A mean index detunes twice as much as a modulation of its size couples.
        ("z,dn,dn_dc,phase", (MODULATION, MODULATION / 2, 1), ""),
        ("z,Δn,V,phase", (MODULATION, MODULATION, 1), 'unit = "index"'),
    ],
)
def test_the_usual_columns_give_one_grating(header, factors, keys):
    columns = [column * f for column, f in zip((KAPPA, BUMP, TURN), factors, strict=True)]
    defect = defect_of(header, [Z, *columns], keys)
    assert defect.kappa(Z) == pytest.approx(KAPPA * np.exp(1j * TURN), abs=1e-9)
    assert defect.potential(Z) == pytest.approx(BUMP, abs=1e-9)


def test_kappa_may_come_as_its_two_parts():
    kappa = KAPPA * np.exp(1j * TURN)
    defect = defect_of("z,Re(kappa),Im(kappa)", [Z, kappa.real, kappa.imag])
    assert defect.kappa(Z) == pytest.approx(kappa, abs=1e-9)


@pytest.mark.parametrize(
    ("header", "keys", "lab", "cause"),
    [
        ("z (m),kappa,V", "", LAB, "z in 'm', but laboratory.length_unit is 'mm'"),
        ("z (mm),kappa,V", "", "", r"z in 'mm', but the job has no \[laboratory\]"),
        ("z,kappa (1/cm),V", 'unit = "1/m"', LAB, "kappa in '1/cm', but defect.unit is '1/m'"),
        ("z,dn,V", 'unit = "scaled"', LAB, "dn in 'index', but defect.unit is 'scaled'"),
        ("z,dn,V", "", "", r"dn in the unit 'index' needs a \[laboratory\]"),
        ("z,kappa (1/mm),detuning", "", LAB, "'detuning' has no unit"),
        ("z,kappa,detuning (nm)", "", LAB, "'detuning' is in 'nm'"),
        ("z,kappa (x1e-4),V", "", LAB, "'kappa' is in 'x1e-4'"),
        ("z (1/m),kappa,V", "", LAB, "'z' is in '1/m'"),
    ],
)
def test_a_header_that_contradicts_the_job_is_refused(header, keys, lab, cause):
    with pytest.raises(pn.InputError, match=f"t.csv: .*{cause}"):
        defect_of(header, [Z, KAPPA, BUMP], keys, lab)


def test_a_step_in_degrees_is_not_taken_for_radians():
    with pytest.raises(pn.InputError, match=r"line 83: .* 'phase \(deg\)'"):
        defect_of("z,kappa,phase", [Z, KAPPA, 180 * (Z > 0.01)])


@pytest.mark.parametrize(
    ("header", "columns", "warning"),
    [
        ("z,kappa", [Z, 1e-4 * KAPPA], "kappa is 0.0001 in scaled units"),
        ("z,kappa,loss", [Z, KAPPA, BUMP], "t.csv: the column 'loss' .* is left out"),
        ("z,kappa", [Z[::20], KAPPA[::20]], "do not resolve the profile near z = 0"),
        ("z (mm),kappa (1/mm)", [Z, KAPPA], "Z = 1 is 1 mm"),
        ("z,kappa,phase", [Z, KAPPA, 30 * TURN], "read in radians"),
    ],
)
def test_what_the_user_should_know_is_said(header, columns, warning):
    assert any(re.search(warning, text) for text in job_of(header, columns, lab="").warnings)


def test_a_good_table_has_no_warning():
    assert job_of("z (mm),kappa,V", [Z, KAPPA, BUMP]).warnings == []


def test_a_resume_sees_a_change_of_the_phase_or_of_a_header_s_unit():
    headers = "z,kappa,phase", "z,kappa,phase (pi)", "z,kappa (1/cm),phase", "z,kappa,other"
    identities = [str(job_of(header, [Z, KAPPA, TURN]).identity()) for header in headers]
    assert len(set(identities)) == len(headers)
