from search.tuning import check, tune_qp

STEP = "min\n {} + [ a^2 + 20 b^2 ]/2\nst\n a + 3 b >= 1\nend\n"


def test_check_notes_a_file_whose_variables_are_in_another_order(tmp_path, capsys):
    first, other = tmp_path / "first.lp", tmp_path / "other.lp"
    first.write_text(STEP.format("a + b"))
    other.write_text(STEP.format("b"))
    tuning = tune_qp(first, trials=4, out=tmp_path / "out", workers=0)
    check(tuning, [first, other])
    assert "another order" not in capsys.readouterr().err
    check(tmp_path / "out", other)
    assert (
        "other.lp seems to have its variables or rows in another order" in capsys.readouterr().err
    )
