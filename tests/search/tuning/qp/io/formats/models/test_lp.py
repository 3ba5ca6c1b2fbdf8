import numpy as np
import pytest

from certifier import InputError
from search.tuning import read_qp

MODEL = """\\ x weighs 1,5 kg
Minimize
 cost: {x} + 3 {y} + 5 + [ 4 {x} ^2 + 2 {x} * {y} + 2{y}^2]/2
Subject To
 {row}: {x} - 2 {y} >= 1
Bounds
 -1 <= {x} <= 2
 {y} free
End
"""
PLAIN = MODEL.format(x="x", y="y", row="c")


def read(tmp_path, text):
    (tmp_path / "a.lp").write_text(text, encoding="utf-8")
    return read_qp(tmp_path / "a.lp")


@pytest.mark.parametrize(
    ("x", "y", "row"),
    [
        ("x[0]", "x[1]", "c[0]"),
        ("x[1,2]", "x[-1,2]", "c[a-b,10:30]"),
        ("x[0][1]", "x[1][0]", "c[1, 2]"),
        ("[0]", "[1,2]", "[0]"),
        ("x(1)", "x[1]", "r_l_c(1)_"),
        ("x(-1)", "x(1_2)#1", "end"),
        ("flow[Köln]", "inflow", "7"),
    ],
)
def test_names_may_have_indices(tmp_path, capsys, x, y, row):
    qp = read(tmp_path, MODEL.format(x=x, y=y, row=row))
    assert qp.P.toarray().tolist() == [[4, 1], [1, 2]]
    assert qp.A.toarray().tolist() == [[1, -2], [1, 0], [0, 1]]
    assert (qp.q.tolist(), qp.r) == ([1, 3], 5)
    assert (qp.l.tolist(), qp.u.tolist()) == ([1, -1, -np.inf], [np.inf, 2, np.inf])
    assert not capsys.readouterr().err


@pytest.mark.parametrize(
    ("row", "lower", "upper"),
    [
        ("r: -1 <= 3 x + y <= 2", -1, 2),
        ("2e1 >= 3 x\n + y >= - 1.5", -1.5, 20),
        ("r:\n-inf < 3 x + y =< .5", -np.inf, 0.5),
        ("r: −1 <= 3\u00a0x + y <= 2", -1, 2),
    ],
)
def test_a_range_is_one_row(tmp_path, row, lower, upper):
    qp = read(tmp_path, PLAIN.replace("Bounds", f" 0 <= 4\n {row}\n last: x <= 7\nBounds"))
    assert qp.A.toarray()[1:4].tolist() == [[0, 0], [3, 1], [1, 0]]
    assert (qp.l[1:4].tolist(), qp.u[1:4].tolist()) == ([-np.inf, lower, -np.inf], [4, upper, 7])


def test_a_variable_that_only_the_bounds_name_gets_a_note(tmp_path, capsys):
    read(tmp_path, PLAIN.replace("y free", "yy free"))
    assert "in no row and not in the cost: 'yy'" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("addition", "cause"),
    [
        (" d: x + x <= 9\n" * 11 + " e: x + 2 <= 9", "line 17: move the constant 2"),
        (" d: 1 <= x >= 0", "line 6: a range needs"),
        (" d: x+1,5y <= 9", "1,5 has a comma"),
        (" d: 2 (x + y) <= 9", "cannot group terms"),
        (" d: x + nan <= 9", "nan is not a number"),
        (" d[0]: x[0] y <= 9", "found `y`, on line 6"),
        (" d: x + [ y^2 ] <= 9", "quadratic constraints"),
        (" d: z = 1 -> x <= 9", "indicator constraints"),
        ("Lazy Constraints\n d: x <= 9", "line 6: the section 'Lazy Constraints'"),
        ("User Cuts\n d: x <= 9", "the section 'User Cuts'"),
        ("PWLObj\n x: (0, 0) (1, 2)", "the section 'PWLObj'"),
        ("General Constraints\n d: x = ABS ( y )", "the section 'General Constraints'"),
        ("SOS\n s: S1:: x:1 y:2", "SOS constraints"),
        ("Binaries\n z[1]", r"integer variables \(z\[1\]\)"),
        ("Semi-Continuous\n x", r"semi-continuous variables \(x\)"),
        ("Maximize\n x", "objective is defined more than once"),
        ("End", "expected end of file"),
    ],
)
def test_what_cannot_be_read_is_refused_by_name(tmp_path, addition, cause):
    with pytest.raises(InputError, match=rf"^\S*a.lp: .*{cause}.*$"):
        read(tmp_path, PLAIN.replace("Bounds", f"{addition}\nBounds"))


def test_a_file_that_is_cut_anywhere_is_refused(tmp_path):
    for length in range(len(PLAIN.rstrip())):
        with pytest.raises(InputError):
            read(tmp_path, PLAIN[:length])
