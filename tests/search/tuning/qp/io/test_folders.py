import numpy as np
import pandas as pd
import pytest
import scipy.io
import scipy.sparse as sp

from certifier import InputError
from search.tuning import read_qps
from tests.search.tuning.qp.io.demo import DEMO, HIGH, LOW, QS, A

WRITERS = {
    "csv": lambda path, M: np.savetxt(path, M, delimiter=",", fmt="%g"),
    "txt": lambda path, M: np.savetxt(path, M, header="a comment"),
    "pandas.csv": lambda path, M: pd.DataFrame(M).to_csv(path),
    "bare.csv": lambda path, M: pd.DataFrame(M).to_csv(path, index=False),
    "de.csv": lambda path, M: pd.DataFrame(M).to_csv(
        path, sep=";", decimal=",", header=False, index=False
    ),
    "mtx": lambda path, M: scipy.io.mmwrite(path, M if M.ndim == 2 else M[:, None]),
    "npy": np.save,
    "npz": lambda path, M: sp.save_npz(path, sp.csr_matrix(M)),
}


@pytest.mark.parametrize("ending", WRITERS)
def test_a_folder_has_a_file_for_each_array(tmp_path, ending):
    for name, array in (DEMO | {"q": QS + 1}).items():
        WRITERS[ending](tmp_path / f"{name}.{ending}", array)
    for given in (tmp_path, sorted(tmp_path.iterdir())):
        qps = read_qps(given)
        assert np.array_equal([qp.q for qp in qps], QS + 1) and (qps[0].A.toarray() == A).all()
        assert (qps[3].l == LOW).all() and (qps[3].u == HIGH).all()


def test_matrices_in_files_of_their_own_serve_every_step(tmp_path):
    for name in "PA":
        sp.save_npz(tmp_path / name, sp.csc_matrix(DEMO[name]))
    for k, q in enumerate(QS):
        np.savez(tmp_path / f"step{k}", q=q, l=LOW, u=HIGH)
    assert np.array_equal([qp.q for qp in read_qps(tmp_path)], QS)
    (tmp_path / "xmax.csv").write_text("1\n1\n")
    with pytest.raises(InputError, match="could be part of the problem: xmax"):
        read_qps(tmp_path)
