"""Choosing evenly spaced items."""

from search.plotting.thinning import spread


def test_a_sample_keeps_the_last_item():
    assert spread(range(101), 3) == [0, 50, 100]
    assert spread(range(101), 1) == [100]
    assert spread(range(3), 60) == [0, 1, 2]
    assert spread([], 5) == []
