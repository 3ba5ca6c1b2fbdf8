"""Files as MATLAB, Excel, R and scikit-learn write them."""

import io
import re
import struct
import tracemalloc
import zipfile

import numpy as np
import openpyxl
import pytest
import scipy.io
import scipy.sparse as sp

from admm_tune import image_class, read_qp, tune_lasso, tune_qp
from certifier import InputError

F, Y = np.array([[1.5, 3], [2.25, 8], [0.5, 7], [4.5, 1], [3.75, 2]]), [2.5, 9, 4.25, 7, 1]
ROWS = [f"{a},{b},{y}" for (a, b), y in zip(F, Y, strict=True)]


def mat_with_an_object(arrays):
    """A MATLAB string is an opaque array: flags, three names, and a reference, but no shape."""

    def element(kind, data):
        return struct.pack("<II", kind, len(data)) + data + bytes(-len(data) % 8)

    reference = element(6, struct.pack("<II", 13, 0)) + element(5, struct.pack("<ii", 6, 1))
    reference += element(1, b"") + element(6, struct.pack("<6I", 0xDD000000, 2, 1, 1, 1, 1))
    names = b"".join(element(1, name) for name in (b"title", b"MCOS", b"string"))
    opaque = element(14, element(6, struct.pack("<II", 17, 0)) + names + element(14, reference))
    file = io.BytesIO()
    scipy.io.savemat(file, arrays)
    return file.getvalue()[:128] + opaque + file.getvalue()[128:] + opaque


def test_a_matlab_object_is_left_out(read, tmp_path, capsys):
    data = read(mat_with_an_object({"X": F, "y": Y}))
    assert (data.F == F).all() and "2 MATLAB object(s)" in data.notes[-1]
    with pytest.raises(InputError, match="table2array"):
        read(mat_with_an_object({}))
    (tmp_path / "qp.mat").write_bytes(
        mat_with_an_object({"H": np.eye(2), "f": [1, 2], "lb": [0, 0]})
    )
    assert read_qp(tmp_path / "qp.mat").q.tolist() == [1, 2]
    assert "MATLAB's strings" in capsys.readouterr().err


def test_a_strict_workbook_is_read(read):
    book = openpyxl.Workbook()
    for row in [["a", "b", "y"], *np.c_[F, Y].tolist()]:
        book.active.append(row)
    usual = io.BytesIO()
    book.save(usual)
    spaces = rb"http://schemas.openxmlformats.org/(spreadsheetml|officeDocument|drawingml)/2006/"
    strict = io.BytesIO()
    with zipfile.ZipFile(usual) as source, zipfile.ZipFile(strict, "w") as copy:
        for name in source.namelist():
            part = re.sub(spaces, rb"http://purl.oclc.org/ooxml/\1/", source.read(name))
            copy.writestr(name, part.replace(b"<workbook ", b'<workbook conformance="strict" '))
    data = read(strict.getvalue())
    assert (data.F == F).all() and data.feature_names == ("a", "b")


@pytest.mark.parametrize("mark", [",", " ", "\t"])
def test_names_in_single_quotes(read, mark):
    header = mark.join(["'first dose'", "'age'", "'y'"])
    data = read("\n".join([header, *(row.replace(",", mark) for row in ROWS)]))
    assert (data.F == F).all() and data.feature_names == ("first dose", "age")


@pytest.mark.parametrize(
    ("name", "label", "note"),
    [
        ("when", lambda k: f"{1999 + k // 4}Q{k % 4 + 1}", "dates"),
        ("when", lambda k: f"Q{k % 4 + 1} {1999 + k // 4}", "dates"),
        ("when", lambda k: f"1999M{k + 1:02}", "dates"),
        ("rownames", lambda k: 1960 + k / 12, "an index"),
    ],
)
def test_the_labels_of_a_series_are_left_out(read, name, label, note):
    data = read("\n".join([f"{name},a,b,y", *(f"{label(k)},{r}" for k, r in enumerate(ROWS))]))
    assert (data.F == F).all() and note in " ".join(data.notes)


@pytest.mark.parametrize("first", ["5,2", "5,2,healthy", "5,2,red,green,blue"])
@pytest.mark.parametrize("options", [{}, {"header_line": 0}])
def test_a_line_of_counts_is_skipped(read, first, options):
    data = read("\n".join([first, *ROWS]), "3", **options)
    assert (data.F == F).all() and "line 1" in data.notes[0]


def test_a_row_of_data_is_no_line_of_counts(read):
    assert len(read("\n".join(["5,2,1.5", *ROWS]), "3").F) == 6


@pytest.mark.parametrize("kind", [sp.csc_matrix, sp.coo_matrix])
def test_a_tall_sparse_matrix_is_refused_before_it_takes_memory(kind, tmp_path):
    tall, unit = kind(([1.0], ([0], [0])), shape=(300_000_000, 2)), np.eye(2)
    scipy.io.savemat(tmp_path / "qp.mat", {"P": unit, "q": [1, 1], "G": tall, "h": [1]})
    calls = [
        lambda: tune_qp([(unit, [1, 1], tall, [0], [1])], workers=0),
        lambda: tune_qp([{"P": unit, "q": [1, 1], "G": tall, "h": [1]}], workers=0),
        lambda: tune_qp(tmp_path / "qp.mat", workers=0),
        lambda: tune_lasso(tall, [1.0], workers=0),
        lambda: tune_lasso(tall, [1.0], standardize=True, workers=0),
        lambda: image_class(unit, tall),
    ]
    for call in calls:
        tracemalloc.start()
        try:
            with pytest.raises(InputError, match="limit"):
                call()
            assert tracemalloc.get_traced_memory()[1] < 100e6
        finally:
            tracemalloc.stop()
