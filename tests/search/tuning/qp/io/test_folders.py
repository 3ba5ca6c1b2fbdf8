import bz2
import gzip
import lzma

import numpy as np
import pandas as pd
import pytest
import scipy.io
import scipy.sparse as sp

from certifier import InputError
from search.tuning import read_qp, read_qps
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


def test_a_folder_with_only_another_programs_log_is_refused(tmp_path):
    (tmp_path / "build.log").write_text("compiling\n")
    for read in (read_qp, read_qps):
        with pytest.raises(InputError, match=r"build\.log holds no quadratic program"):
            read(tmp_path)


def test_a_file_with_two_dots_is_judged_like_any_unknown_array(tmp_path, capsys):
    for name, array in DEMO.items():
        np.save(tmp_path / name, array)
    np.save(tmp_path / "foo.bar.npy", np.ones(7))
    assert (read_qp(tmp_path).u == HIGH).all() and "foo" in capsys.readouterr().err
    np.save(tmp_path / "foo.bar.npy", np.ones(2))
    with pytest.raises(InputError, match="could be part of the problem: foo"):
        read_qp(tmp_path)


@pytest.mark.parametrize("compression", [gzip, bz2, lzma])
@pytest.mark.parametrize("intact_bytes", [0, 12, 40])
def test_a_damaged_compressed_table_is_named(tmp_path, compression, intact_bytes):
    for name in "PAlu":
        np.save(tmp_path / name, DEMO[name])
    name = "q.csv." + {gzip: "gz", bz2: "bz2", lzma: "xz"}[compression]
    packed = compression.compress(str(list(range(500))).encode())
    (tmp_path / name).write_bytes(packed[:intact_bytes] + b"\xff" * 100)
    with pytest.raises(InputError, match=name):
        read_qp(tmp_path)
