import numpy as np
import pytest
import scipy.io
import scipy.sparse as sp

from certifier import InputError
from search.tuning import read_qp, read_qps
from tests.search.tuning.qp.io.demo import HIGH, LOW, QS, A, P, value

NOTHING = np.zeros((0, 0))
INPUTS = {
    "h": P,
    "g": [1, 1],
    "a": A,
    "lba": LOW,
    "uba": HIGH,
    "lbx": [-np.inf, -9],
    "ubx": [np.inf, 9],
    "x0": [0, 0],
    "lam_a0": [0, 0, 0],
    "p": NOTHING,
    "q": NOTHING,
}


def dump(folder, call, inputs, ending="mtx"):
    """Write one call's files as CasADi does with dump_in and dump_out."""
    named = {f"in.{name}": array for name, array in inputs.items()} | {"out.x": [7, 7]}
    for name, array in named.items():
        matrix = np.array(array, float)
        matrix = matrix[:, None] if matrix.ndim == 1 else matrix
        path = folder / f"{call}.{name}.{ending}"
        if ending == "mtx":
            scipy.io.mmwrite(path, sp.coo_matrix(matrix), symmetry="general")
        else:
            np.savetxt(path, matrix)
    for direction in ("in", "out"):
        (folder / f"{call}.{direction}.txt").write_text("1\n2\n")


@pytest.mark.parametrize("ending", ["mtx", "txt"])
@pytest.mark.parametrize("solver", ["qp", "P", "mpc2"])
def test_each_call_is_an_instance(tmp_path, capsys, solver, ending):
    for step, q in enumerate(QS):
        dump(tmp_path, f"{solver}.{step:06}", INPUTS | {"g": q}, ending)
    dump(tmp_path, "nlp.000000", {"x0": [0, 0], "p": [1], "lbg": [0], "lbx": [0, 0]}, ending)
    for given in (tmp_path, sorted(tmp_path.iterdir())):
        qps = read_qps(given)
        assert np.array_equal([qp.q for qp in qps], QS) and qps[3].name == f"{solver}.000003"
        assert np.array_equal(qps[3].P.toarray(), P)
        assert qps[3].l.tolist() == [*LOW, -np.inf, -9] and qps[3].u.tolist() == [*HIGH, np.inf, 9]
        assert capsys.readouterr().err.strip().endswith("quadratic program: nlp.000000")


def test_one_file_stands_for_its_call(tmp_path):
    dump(tmp_path, "qp.000000", INPUTS)
    dump(tmp_path, "qp.000001", INPUTS | {"g": [5, 0]})
    assert value(read_qp(tmp_path / "qp.000000.in.h.mtx")) == pytest.approx(1.88)


def test_a_call_may_have_only_bounds(tmp_path):
    no_rows = {"a": np.zeros((0, 2)), "lba": [], "uba": []}
    dump(tmp_path, "qp.000000", INPUTS | no_rows)
    assert read_qp(tmp_path).u.tolist() == [np.inf, 9]


def test_cones_and_missing_inputs_are_refused(tmp_path):
    dump(tmp_path, "qp.000000", INPUTS | {"p": np.eye(2)})
    with pytest.raises(InputError, match=r"in\.p\.mtx: cone constraints"):
        read_qps(tmp_path)
    dump(tmp_path, "qp.000000", INPUTS)
    (tmp_path / "qp.000000.in.uba.mtx").unlink()
    with pytest.raises(InputError, match=r"in\.uba\.mtx: No such file"):
        read_qps(tmp_path)
