import pytest

from certifier import InputError
from search.laws import LawSettings


@pytest.mark.parametrize(
    "bad",
    [
        {"regret_target": 0},
        {"regret_target": float("nan")},
        {"effort": "high"},
        {"effort": True},
        {"max_nodes": 7.5},
        {"target_from": 0.5},
        {"time_limit": float("inf")},
    ],
)
def test_bad_settings_name_their_key(bad):
    with pytest.raises(InputError, match=f"laws.{next(iter(bad))} must be"):
        LawSettings(**bad)
