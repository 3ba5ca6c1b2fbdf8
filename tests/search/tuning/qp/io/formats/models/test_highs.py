import gzip

import pytest

from search.tuning import read_qps
from tests.search.tuning.qp.io.demo import LP, QPS, value


def test_mps_and_lp_keep_their_constant_and_sense(tmp_path):
    (tmp_path / "a.QPS.gz").write_bytes(gzip.compress(QPS.encode()))
    (tmp_path / "b.lp").write_text(LP, encoding="utf-16")
    assert [*map(value, read_qps(tmp_path))] == pytest.approx([3.88, -1.88])
