import itertools

import numpy as np
import pytest

from certifier import InputError
from search.tuning import read_qp, read_qps, tune_qp
from search.tuning.qp.io.instances import as_instances

ROWS = ("one: a + 2 b + 3 c = 1", "two: 4 a - c <= 2", "5 b + c >= -3")
LINEAR = ("7 a", "8 b", "9 c")
MPS = """NAME
ROWS
 L two
 N cost
 E one
COLUMNS
 c one 3 two -1
 a one 1 two 4
 b one 2
RHS
 r one 1 two 2
ENDATA
"""


def lp(linear=LINEAR, rows=ROWS):
    cost = " + ".join([*linear, "[ 2 a^2 + 2 a*c + 30 b^2 + 400 c^2 ]/2"])
    return f"min\n {cost}\nst\n" + "\n".join(rows) + "\nbounds\n a <= 6\n c free\nend\n"


def write(folder, *texts):
    for step, text in enumerate(texts):
        (folder / f"step{step}.lp").write_text(text)
    return folder


def test_variables_and_rows_take_the_order_of_the_first_file(tmp_path):
    orders = zip(itertools.permutations(LINEAR), itertools.permutations(ROWS), strict=True)
    first, *others = read_qps(write(tmp_path, *[lp(*order) for order in orders], lp(["9 c"])))
    assert first.P.toarray().tolist() == [[2, 0, 1], [0, 30, 0], [1, 0, 400]]
    assert [qp.q.tolist() for qp in others] == [[7, 8, 9]] * 5 + [[0, 0, 9]]
    for qp in others:
        assert qp.P is first.P and qp.A is first.A
        assert np.array_equal(qp.l, first.l) and np.array_equal(qp.u, first.u)


def test_files_are_matched_across_formats_folders_and_other_instances(tmp_path):
    write(tmp_path, lp(rows=ROWS[:2]))
    (tmp_path / "more").mkdir()
    (tmp_path / "more" / "b.mps").write_text(MPS)
    path = tmp_path / "step0.lp"
    *_, last = as_instances([path, read_qp(path), tmp_path / "more"])
    assert last.A.toarray()[:2].tolist() == [[1, 2, 3], [4, 0, -1]]
    assert last.u[:2].tolist() == [1, 2]


@pytest.mark.parametrize(
    ("other", "cause"),
    [
        (lp(["1 d"]).replace("b^2", "d^2").replace(" b ", " d "), "lacks the variable b"),
        (lp(rows=[ROWS[0], "three: a <= 2", ROWS[2]]), "lacks the row two"),
    ],
)
def test_files_of_one_size_whose_names_only_partly_match_are_refused(tmp_path, other, cause):
    with pytest.raises(InputError, match=f"step1.lp: {cause}, which step0.lp has"):
        read_qps(write(tmp_path, lp(), other))


def test_a_missing_row_is_named_and_not_tuned_on(tmp_path, capsys):
    with pytest.raises(InputError, match="tune each shape by itself"):
        tune_qp(write(tmp_path, lp(), lp(rows=ROWS[1:])), out=tmp_path / "out", workers=0)
    assert "step1.lp: lacks the row one, which step0.lp has" in capsys.readouterr().err


def test_a_moving_horizon_is_matched_by_position(tmp_path, capsys):
    texts = [f"min\n x{k} + 2 x{k + 1}\nst\n x{k} + 3 x{k + 1} >= 1\nend\n" for k in range(3)]
    assert [qp.q.tolist() for qp in read_qps(write(tmp_path, *texts))] == [[1, 2]] * 3
    assert capsys.readouterr().err.count("matched by position") == 1
