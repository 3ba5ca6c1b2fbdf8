import numpy as np
import pytest

from certifier import InputError
from search.tuning import read_qp
from tests.search.tuning.qp.io.demo import QPS, value

LINEAR = """NAME plan
ROWS
 N profit
 L hours
COLUMNS
 a profit 3 hours 1
 b profit 1 hours 1
RHS
 rhs hours 6
BOUNDS
 UP bnd a 2
ENDATA
"""
QUADRATIC_PART = "QUADOBJ\n X X 4\n X Y 1\n Y Y 2\n"
WHOLE_MATRIX = "QMATRIX\n X X 4\n X Y 1\n Y X 1\n Y Y 2\n"
FIXED = """NAME          DEMO
ROWS
 N  THE COST
 E  A SUM
COLUMNS
    X 1       THE COST           1.0   A SUM              1.0
    X 2       THE COST           1.0
    X 2       A SUM     1
RHS
              A SUM              1.0   THE COST          -2.0
BOUNDS
 UP MY SET    X 1                0.7
 UP MY SET    X 2       7.000000000000e-01
QUADOBJ
    X 1       X 1                4.0
    X 1       X 2                1.0
    X 2       X 2                2.0
ENDATA
"""


def read(tmp_path, text):
    (tmp_path / "a.mps").write_text(text, encoding="utf-8")
    return read_qp(tmp_path / "a.mps")


def before(keyword, addition, text=QPS):
    assert keyword in text
    return text.replace(keyword, f"{addition}\n{keyword}", 1)


@pytest.mark.parametrize("place", ["NAME", "ROWS", "COLUMNS", "BOUNDS", "ENDATA"])
@pytest.mark.parametrize(
    ("sense", "optimum"),
    [
        ("*SENSE:Maximize", 10),
        ("*SENSE:Minimize", 0),
        ("OBJSENSE MAX", 10),
        ("OBJSENSE MAXIMIZE", 10),
        ("objsense\n    maximise", 10),
        ("OBJSENSE\nMAX", 10),
        ("OBJSENS\n MAX", 10),
        ("OBJSENSE MINIMIZE", 0),
        ("* OBJSENSE MAX", 0),
    ],
)
def test_the_sense_is_read_wherever_and_however_it_is_stated(tmp_path, place, sense, optimum):
    assert value(read(tmp_path, before(place, sense, LINEAR))) == pytest.approx(optimum, abs=1e-6)


@pytest.mark.parametrize(
    ("directive", "q", "r", "left_out"),
    [
        ("", [3, 1], 0, "waste"),
        ("OBJNAME waste", [0, -5], 4, "profit"),
        ("OBJNAME\n waste", [0, -5], 4, "profit"),
    ],
)
@pytest.mark.parametrize("place", ["ROWS", "ENDATA"])
def test_the_cost_is_the_named_free_row(tmp_path, capsys, place, directive, q, r, left_out):
    text = before("RHS", " b waste -5", before("COLUMNS", " N waste", LINEAR))
    qp = read(tmp_path, before(place, directive, before("BOUNDS", " rhs waste -4", text)))
    assert (qp.q.tolist(), qp.r, qp.A.shape) == (q, r, (3, 2))
    assert f"free rows left out: '{left_out}'" in capsys.readouterr().err


SAME_PROBLEM = {
    "whole matrix": QPS.replace(QUADRATIC_PART, WHOLE_MATRIX),
    "lower triangle": QPS.replace("X Y 1", "Y X 1"),
    "qsection": QPS.replace("QUADOBJ", "QSECTION COST"),
    "bare qsection": QPS.replace("QUADOBJ", "QSECTION"),
    "after the end": QPS.replace(QUADRATIC_PART, "") + f"NAME DEMO\n{WHOLE_MATRIX}ENDATA\n",
    "before the bounds": before("BOUNDS", QUADRATIC_PART, QPS.replace(QUADRATIC_PART, "")),
    "fixed format": FIXED,
    "no indents": QPS.replace("\n ", "\n"),
    "all indented": QPS.replace("\n", "\n\t"),
    "lower case": QPS.lower(),
    "no set names": QPS.replace(" B ", " "),
    "set named like a row": QPS.replace("B SUM", "SUM SUM"),
    "set named like a variable": QPS.replace("UP B", "UP Y"),
    "variable named like a section": QPS.replace(" Y ", " NAME ").replace(" Y ", " NAME "),
    "empty sections": before("ENDATA", "SOS\nRANGES"),
    "comments": QPS.replace("X COST 1 SUM 1", "X COST 1 SUM 1 $ 1,5 kg") + "* the end\n\n",
}


@pytest.mark.parametrize("form", SAME_PROBLEM)
def test_every_form_gives_the_same_problem(tmp_path, form):
    qp = read(tmp_path, SAME_PROBLEM[form])
    assert qp.P.toarray().tolist() == [[4, 1], [1, 2]]
    assert qp.A.toarray().tolist() == [[1, 1], [1, 0], [0, 1]]
    assert (qp.q.tolist(), qp.r) == ([1, 1], 2)
    assert (qp.l.tolist(), qp.u.tolist()) == ([1, 0, 0], [1, 0.7, 0.7])


@pytest.mark.parametrize("place", ["RHS", "BOUNDS"])
def test_ranges_may_come_before_the_right_hand_side(tmp_path, place):
    qp = read(tmp_path, before(place, "RANGES\n rng hours 2", LINEAR))
    assert (qp.l[0], qp.u[0]) == (4, 6)


@pytest.mark.parametrize(
    ("text", "lower"), [(before("QUADOBJ", " FR B Z"), -np.inf), (before("ENDATA", " X Z 1"), 0)]
)
def test_a_variable_with_only_a_quadratic_cost_needs_no_column(tmp_path, text, lower):
    qp = read(tmp_path, before("ENDATA", " Z Z 6", text))
    assert qp.P.diagonal().tolist() == [4, 2, 6] and qp.l[-1] == lower


def test_a_negative_upper_bound_is_read_beside_a_lower_one(tmp_path):
    qp = read(tmp_path, QPS.replace("UP B X 0.7", "UP B X -1\n MI B X"))
    assert (qp.l[1], qp.u[1]) == (-np.inf, -1)


REFUSED = {
    "line 2: OBJSENSE is 'BIGGEST'": before("ROWS", "OBJSENSE BIGGEST"),
    "OBJSENSE is ''": before("ROWS", "OBJSENSE"),
    "disagree": before("ROWS", "*SENSE:Maximize\nOBJSENSE MIN"),
    "OBJNAME is 'SUM'": before("ROWS", "OBJNAME SUM"),
    "section MAXIMIZE is not understood": before("ROWS", "MAXIMIZE"),
    "'REFROW SUM' is in no section": before("ROWS", "REFROW SUM"),
    "section BRANCH is not understood": before("ENDATA", "BRANCH\n UP X 1"),
    "several objectives": QPS.replace("N COST", "N COST 0 1 1e-06 0"),
    "a second RHS section": before("BOUNDS", "RHS\n B SUM 2"),
    "a second QUADOBJ section": before("ENDATA", QUADRATIC_PART),
    "QUADOBJ and QMATRIX both": before("ENDATA", WHOLE_MATRIX),
    "RHS has the sets B and C": QPS.replace("SUM 1 COST -2", "SUM 1\n C COST -2"),
    "RANGES has the sets R and S": before("BOUNDS", "RANGES\n R SUM 1\n S SUM 2"),
    "BOUNDS has the sets B and C": QPS.replace("UP B Y", "UP C Y"),
    "QSECTION is for SUM": QPS.replace("QUADOBJ", "QSECTION SUM"),
    "quadratic constraints .QCMATRIX": QPS.replace("QUADOBJ", "QCMATRIX COST"),
    "special ordered sets .SOS": before("ENDATA", "SOS\n S1 s\n X 1\n Y 2"),
    "indicator constraints": before("ENDATA", "INDICATORS\n IF SUM X 1"),
    "lazy constraints": before("COLUMNS", "LAZYCONS\n L LATE"),
    "user cuts": before("COLUMNS", "USERCUTS\n L CUT"),
    "cones": before("ENDATA", "CSECTION k 0 QUAD\n X\n Y"),
    "integer variables .Y": before(" Y COST", " M 'MARKER' 'INTORG'"),
    "integer variables .BV B X": QPS.replace("UP B X 0.7", "BV B X"),
    "integer variables .LI B X": QPS.replace("UP B X", "LI B X"),
    "integer variables .UI B X": QPS.replace("UP B X", "UI B X"),
    "semi-continuous variables .SC B X": QPS.replace("UP B X", "SC B X"),
    "RHS names SUN": QPS.replace("B SUM", "B SUN"),
    "line 12: BOUNDS names Z": QPS.replace("UP B Y", "UP B Z"),
    "QUADOBJ names Z": QPS.replace("Y Y 2", "Z Z 2"),
    "a second row is named SUM": before("COLUMNS", " L SUM"),
    "X is in COLUMNS twice": before("RHS", " X SUM 2"),
    '"Y" has duplicate nonzero 2 in row "SUM"': before("RHS", " Y SUM 2"),
    '"SUM" in RHS section has duplicate': before("BOUNDS", " B SUM 2"),
    '"X" in BOUNDS section has duplicate': before("QUADOBJ", " UP B X 2"),
    "entry of X and X twice": before("ENDATA", " X X 4"),
    "entry of Y and X twice; give one triangle": before("ENDATA", " Y X 1"),
    "not symmetric": QPS.replace("QUADOBJ", "QMATRIX"),
    "X has a negative UP bound": QPS.replace("UP B X 0.7", "UP B X -0.7"),
    "'UP B X 0.7 1' is no line of BOUNDS": QPS.replace("UP B X 0.7", "UP B X 0.7 1"),
    "'Y Y 3' follows ENDATA": QPS + " Y Y 3\n",
    "ROWS follows ENDATA": QPS + QPS,
    "cut short": QPS + "NAME DEMO\n",
}


@pytest.mark.parametrize("cause", REFUSED)
def test_what_cannot_be_read_is_refused_by_name(tmp_path, cause):
    with pytest.raises(InputError, match=rf"^\S*a.mps: .*{cause}.*$"):
        read(tmp_path, REFUSED[cause])


def test_a_file_that_is_cut_anywhere_is_refused(tmp_path):
    for length in range(len(QPS.rstrip())):
        with pytest.raises(InputError):
            read(tmp_path, QPS[:length])
