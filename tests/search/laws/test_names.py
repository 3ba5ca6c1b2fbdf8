from search.laws.names import theorem_paths


def test_names_that_clash_get_a_proof_each():
    assert [*theorem_paths(["A b", "a-b", "a-b-2"]).values()] == [
        f"certificates/{stem}-law.json" for stem in ("a-b", "a-b-2", "a-b-2-2")
    ]
