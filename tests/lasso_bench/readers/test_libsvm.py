import bz2

import pytest

from tests.lasso_bench.readers.text_samples import LIBSVM, B, F


@pytest.mark.parametrize(
    "content",
    [
        LIBSVM,
        LIBSVM.replace(" 1:", " 0:").replace(" 2:", " 1:"),
        ("# comment\n" + LIBSVM.replace("\n", " \r\n\r\n")).encode("utf-16"),
        bz2.compress(LIBSVM.encode()),
    ],
    ids=["plain", "from zero", "utf-16", "bz2"],
)
def test_libsvm(read, content):
    data = read(content, ())
    assert (data.F.tolist(), data.B.tolist()) == (F, B)


def test_a_long_libsvm_file_whose_last_feature_comes_late(read):
    data = read(LIBSVM * 600 + "5 3:9\n", (), drop=1)
    assert data.F.tolist() == [[row[1], 0] for row in F] * 600 + [[0, 9]]
    assert data.feature_names == ("2", "3")
