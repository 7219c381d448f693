import re
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import ATLAS, ENSEMBLE, EVEN_1, ONE_POINT, ROOT, SIMULATION, STABILITY

import parnlcme as pn
from parnlcme.job.reader import parse_job
from parnlcme.studies.registry import keys_of


def parse(text):
    return parse_job(text.encode(), Path(), keys_of)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-32", "cp1252"])
def test_a_job_reads_the_same_however_it_was_saved(encoding):
    data = ("# 3 \xb5m\n" + ATLAS).replace("\n", "\r\n").encode(encoding)
    assert parse_job(data, Path(), keys_of).identity() == parse(ATLAS).identity()


PLAIN = """study = "stability"
[defect]
family = "even"
b = -0.5
k = 3.0
[branch]
asymmetric = true
"""
TYPED = {
    "non-breaking spaces": PLAIN.replace(" ", "\xa0"),
    "invisible marks": PLAIN.replace("k =", "\u200bk ="),
    "curly quotes": PLAIN.replace('"even"', "\u201ceven\u201d"),
    "a true minus": PLAIN.replace("-", "\u2212"),
    "capitals": PLAIN.upper(),
    "bare points": PLAIN.replace("0.5", ".5").replace("3.0", "3."),
    "numbers in quotes": PLAIN.replace("3.0", '"3.0"').replace("true", '"true"'),
    "padded choice": PLAIN.replace('"even"', '" Even "'),
    "fenced": f"```toml\n{PLAIN}```",
}


@pytest.mark.parametrize("text", TYPED.values(), ids=TYPED)
def test_a_job_reads_the_same_however_it_was_typed(text):
    assert parse(text).identity() == parse(PLAIN).identity()


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("k = 3,5", "line 5.*decimal point"),
        ("k = 3 mm", "line 5.*in quotes"),
        ("k = 3\u00d710", "line 5.*multiplication sign"),
        ('file = "C:\\data\\t.csv"', "line 5.*a path with /"),
        ("k = 3\nK = 3", "'defect.k' is given twice"),
    ],
)
def test_a_slip_in_the_syntax_is_named(line, cause):
    with pytest.raises(pn.InputError, match=cause):
        parse(PLAIN.replace("k = 3.0", line))


def test_a_sweep_is_the_product_of_its_keys():
    job = parse(
        STABILITY
        + EVEN_1
        + '[sweep]\ndefect.b = [1, 2]\n"defect.k" = { start = 1, stop = 3, count = 3 }'
    )
    defects = [job.settings(case).defect for case in range(len(job.sweep))]
    assert [(d.b, d.k) for d in defects] == [(b, k) for b in (1, 2) for k in (1, 2, 3)]


def test_a_sweep_reaches_every_member_or_one():
    job = parse(
        ENSEMBLE
        + (
            '[sweep]\n"member.perturbation.seed" = { start = 7, stop = 8, count = 2 }\n'
            '"member.1.end" = [3.5]'
        )
    )
    assert [(m.perturbation.seed, m.end) for m in job.settings(1).member[:2]] == [(8, 20), (8, 3.5)]
    assert job.settings(0).member[0].perturbation.seed == 7


def test_a_sweep_over_the_norm_stays_on_one_branch():
    job = parse(STABILITY + EVEN_1 + 'sweep."branch.norm" = { start = 0.1, stop = 0.3, count = 3 }')
    assert (len(job.sweep), job.settings().branch.norms) == (1, [0.1, 0.2, 0.3])


MEMBER = SIMULATION + EVEN_1 + "time.end = 1\n[[member]]\n"
MODE = MEMBER + "mode = { near_frequency = -1, norm = 0.5 }\n"
BAD_JOBS = [
    (ONE_POINT.replace("norms", "nroms"), "unknown key 'branch.nroms'; did you mean 'norms'"),
    (ONE_POINT.replace(", k = 3.0", ""), "the key 'defect.k' is missing"),
    (ONE_POINT.replace("b = 1.0", "b = nan"), "defect.b must be finite"),
    (ONE_POINT.replace("b = 1.0", 'b = "1+1"'), "defect.b: expected a number, got text"),
    (ONE_POINT.replace("b = 1.0", "b = -1.0"), "no linear modes"),
    (ONE_POINT.replace("b = 1.0, k = 3.0", "b = 1e6, k = 1e-6"), "more than 20000 panels"),
    (ONE_POINT.replace("even", "evn"), "defect.family must be one of even, odd"),
    (ONE_POINT.replace("stability", "stable"), "study must be one of stability, simulation"),
    (ONE_POINT.replace("0.4", "-0.4"), "branch.norms.0: expected a number > 0"),
    (ONE_POINT.replace("0.4", "3.0"), r"beyond the end of the branch .* at norm 0\.9977"),
    (ONE_POINT.replace("[0.4]", "{ start = 0.1, stop = 1, count = 1000000000 }"), "<= 100000"),
    (ONE_POINT + "study = 1", "not valid TOML.*line 4"),
    (ONE_POINT + "evans.steps = 100", "gauss-legendre"),
    (ONE_POINT + 'sweep."defect.c" = [1]', "unknown key 'defect.c'"),
    (ONE_POINT + 'sweep."defect.k" = [1, -1]', "sweep.defect.k = -1"),
    (
        ONE_POINT
        + "[sweep]\n"
        + "".join(f"defect.{key} = {{ start = 1, stop = 2, count = 9999 }}\n" for key in "bk"),
        "the limit is 1000000",
    ),
    (STABILITY, r"needs a \[defect\]"),
    (STABILITY + 'defect = { family = "table", file = "none.csv" }', "cannot read .*none.csv"),
    (MEMBER, "member 0: it needs initial data"),
    (MODE + "perturbation.size = 0.1", "needs near_frequency"),
    (MODE.replace("0.5", "5"), "member 0: norm 5 is beyond the end"),
    (MODE.replace("end = 1", "end = 1\ntime.step = 0.5"), "time.step = 0.5 is unstable"),
    (MODE + "[grid]\nspacing = 1e-9", "points; the limit is 2000000"),
    (MODE.replace("end = 1", "end = 1e6\ntime.snapshot_interval = 0.02"), "TB, and the limit"),
]


@pytest.mark.parametrize(("text", "cause"), BAD_JOBS, ids=[cause for _, cause in BAD_JOBS])
def test_a_bad_job_gets_one_line_and_loses_nothing(cli, tmp_path, text, cause):
    (tmp_path / "job.toml").write_text(text)
    (tmp_path / "job.h5").write_text("precious")
    outcome = cli("run", "job.toml", "--overwrite")
    assert outcome.status == 2 and re.fullmatch(f"parnlcme: .*{cause}.*\n", outcome.err), (
        outcome.err
    )
    assert sorted(path.name for path in tmp_path.iterdir()) == ["job.h5", "job.toml"]
    assert (tmp_path / "job.h5").read_text() == "precious"


SHIPPED = [path.read_text() for path in sorted((ROOT / "jobs").glob("*.toml"))]
VALUES = [
    "-1",
    "0",
    "1e400",
    "1e308",
    "9" * 400,
    "[]",
    "[[1]]",
    "{}",
    '"x"',
    "true",
    "1979-05-27",
    "{ start = 1, stop = 2 }",
    "[" * 2000,
]


@st.composite
def damaged_jobs(draw):
    lines = draw(st.sampled_from(SHIPPED)).splitlines()
    for index in draw(st.lists(st.integers(0, len(lines) - 1), min_size=1, max_size=3)):
        key = lines[index].partition("=")[0]
        keys = st.sampled_from(
            [key, f"sweep.{key}", "sweep.member.9.end", 'sweep.""', "study", "member"]
        )
        lines[index] = draw(
            st.one_of(
                st.text(max_size=5), st.builds("{} = {}".format, keys, st.sampled_from(VALUES))
            )
        )
    return "\n".join(lines).encode()


@settings(max_examples=500)
@given(st.one_of(st.binary(), damaged_jobs()))
def test_any_bytes_give_a_job_or_a_message(data):
    try:
        job = parse_job(data, ROOT / "jobs", keys_of)
    except pn.InputError as error:
        assert str(error)
    else:
        assert job.settings(len(job.sweep) - 1).__struct_config__.tag == job.study
