from search.tuning import check, read_qp, tune_qp

STEP = "min\n {} + [ a^2 + 20 b^2 ]/2\nst\n a + 3 b >= 1\nend\n"


def test_check_puts_a_file_in_the_order_of_the_tuning_and_notes_arrays_in_another(tmp_path, capsys):
    first, other = tmp_path / "first.lp", tmp_path / "other.lp"
    first.write_text(STEP.format("a + b"))
    other.write_text(STEP.format("b"))
    tuning = tune_qp(first, trials=4, out=tmp_path / "out", workers=0)
    assert tuning.to_dict()["names"]["variables"] == ["a", "b"]
    alone = check(tmp_path / "out", other, settings="tuned")
    after_the_first = check(tuning, [first, other], settings="tuned")
    assert alone.runs["tuned"][0].error == after_the_first.runs["tuned"][1].error
    assert "another order" not in capsys.readouterr().err
    check(tuning, read_qp(other))
    assert "seems to have its variables or rows in another order" in capsys.readouterr().err
