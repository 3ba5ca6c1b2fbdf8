import zipfile
from pathlib import Path

import numpy as np
import pytest
import scipy.io
import scipy.sparse

from certifier import InputError
from lasso_bench import read_data

F = np.random.default_rng(0).normal(size=(6, 3))
b = np.arange(6.0) ** 2


@pytest.fixture(params=["npz", "compressed npz", "mat", "compressed mat"])
def save(request, tmp_path):
    def save(**arrays):
        path = tmp_path / f"data.{request.param[-3:]}"
        compressed = request.param.startswith("compressed")
        if path.suffix == ".mat":
            scipy.io.savemat(path, arrays, do_compression=compressed)
        else:
            (np.savez_compressed if compressed else np.savez)(path, **arrays)
        return path

    return save


@pytest.mark.parametrize(
    ("arrays", "options"),
    [
        ({"F": F, "b": b}, {}),
        ({"X": F, "y": b[:, None].astype(int)}, {"targets": "Y"}),
        ({"design": F, "response": b}, {}),
        ({"A": F, "b": b, "x_true": np.ones(3), "tau": 1.0, "noise": b}, {}),
        ({"train": F, "test": -F, "price": b}, {"matrix": "train", "targets": "price"}),
        ({"table": np.c_[F, b]}, {"targets": 4}),
        ({"F": np.c_[np.full(6, np.nan), F], "b": b}, {"drop": 1}),
        ({"p": F[:, 0], "q": F[:, 1], "y": b, "r": F[:, 2]}, {"targets": "y"}),
    ],
)
def test_each_arrangement_gives_the_same_data(save, arrays, options):
    data = read_data(save(**arrays), **options)
    assert np.array_equal(data.F, F)
    assert np.array_equal(data.B, b[:, None])


def test_several_right_hand_sides(save):
    path = save(F=F, B=np.c_[b, -b], c=2 * b)
    assert read_data(path).target_names == ("B1", "B2")
    assert np.array_equal(read_data(path, ["c", "B"]).B, np.c_[2 * b, b, -b])


@pytest.mark.parametrize(
    ("arrays", "options", "message"),
    [
        ({"P": F, "Q": F, "b": b}, {}, "--matrix"),
        ({"F": F, "p": b, "q": b}, {}, "--target"),
        ({"F": F, "b": b}, {"targets": "y"}, "no array 'y'"),
        ({"F": F.T, "b": b}, {}, "transposed"),
        ({"F": F * 1j, "b": b}, {}, "complex"),
        ({"F": F, "b": np.where(b == 4, np.nan, b)}, {}, "row 3, column 'b': missing"),
        ({"b": b}, {}, "no matrix"),
    ],
)
def test_trouble_is_named(save, arrays, options, message):
    with pytest.raises(InputError, match=message):
        read_data(save(**arrays), **options)


def test_a_cut_file_is_refused(save):
    path = save(F=F, b=b)
    path.write_bytes(path.read_bytes()[:-30])
    with pytest.raises(InputError, match="not a readable"):
        read_data(path)


def test_sparse_and_version_4_mat_files_and_npy(tmp_path):
    scipy.io.savemat(tmp_path / "sparse.mat", {"A": scipy.sparse.csc_array(F), "b": b})
    scipy.io.savemat(tmp_path / "old.mat", {"A": F, "b": b}, format="4")
    np.save(tmp_path / "table.npy", np.c_[b, F])
    for name, target in [("sparse.mat", "b"), ("old.mat", "b"), ("table.npy", 1)]:
        assert np.array_equal(read_data(tmp_path / name, target).F, F)


def test_version_7_3_says_how_to_save(tmp_path):
    (tmp_path / "new.mat").write_bytes(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")
    with pytest.raises(InputError, match="save -v7"):
        read_data(tmp_path / "new.mat")


def test_objects_are_never_unpickled(tmp_path):
    class Marker:
        def __reduce__(self):
            return Path.touch, (tmp_path / "unpickled",)

    np.savez(tmp_path / "objects.npz", F=F, b=np.array([Marker()] * 6), c=b)
    with pytest.raises(InputError, match="never unpickled"):
        read_data(tmp_path / "objects.npz", "b")
    assert np.array_equal(read_data(tmp_path / "objects.npz", "c").F, F)
    assert not (tmp_path / "unpickled").exists()


def test_size_is_judged_from_the_header_alone(tmp_path):
    with zipfile.ZipFile(tmp_path / "big.npz", "w") as archive, archive.open("F.npy", "w") as file:
        header = {"descr": "<f8", "fortran_order": False, "shape": (1_000_000, 5_000)}
        np.lib.format.write_array_header_1_0(file, header)
    with pytest.raises(InputError, match="1,000,000 × 5,000, beyond the limit"):
        read_data(tmp_path / "big.npz", 1)


def test_incomplete_rows_can_be_left_out(save):
    data = read_data(save(F=F, b=np.where(b == 4, np.nan, b)), missing="drop")
    assert np.array_equal(data.F, np.delete(F, 2, axis=0))
    assert data.notes == ("left out 1 row of 6 for a missing value in 'b'",)
