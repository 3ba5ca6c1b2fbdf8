import pytest

from certifier import InputError
from search.tuning import read_qp
from tests.search.tuning.qp.io.demo import LP, QPS


@pytest.mark.parametrize(
    ("name", "text", "cause"),
    [
        ("a.lp", LP.replace("end", "general\n x\nend"), "integer variables"),
        ("a.lp", "nothing of the kind", "not a readable"),
        ("a.mps", QPS.replace("Y COST 1 SUM", "Y COST 1 SUN"), "SUN"),
        ("a.mps", QPS.replace("0.7", "0,7"), "decimal point"),
        ("a.mps", QPS.replace("X X 4", "X X 4x"), "4x"),
        ("a.mps", QPS[:-30], "not a readable"),
        ("a.mat", "# Created by Octave 9", "save.'-v7'"),
        ("u.csv", "", "holds no numbers"),
        ("q.csv", "1,2\n#DIV/0!,3\n", "line 2: '#DIV/0!' is not a number"),
        ("P.csv", "4,1\n1,x\n", "line 2: 'x' is not a number"),
    ],
)
def test_a_bad_text_file_is_refused(tmp_path, name, text, cause):
    (tmp_path / name).write_text(text)
    with pytest.raises(InputError, match=f"{name}: .*{cause}"):
        read_qp(tmp_path / name)
