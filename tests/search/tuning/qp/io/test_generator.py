import pytest

from certifier import InputError
from search.tuning.qp.io.generator import TUNING, InstanceGenerator
from search.tuning.qp.io.instances import SUPPORTED_FORMS


@pytest.mark.parametrize(
    ("returned", "message"),
    [
        (None, f"draw 0: must be {SUPPORTED_FORMS}"),
        ({"P": None, "q": [float("nan")], "lb": [0]}, "draw 0: q holds a NaN"),
        (
            {"P": [[1]], "q": [[1], [2]], "lb": [0]},
            "draw 0: the function must return one instance, not 2",
        ),
    ],
)
def test_a_bad_draw_is_named(returned, message):
    with pytest.raises(InputError) as raised:
        InstanceGenerator(lambda: returned, count=3, seed=0, stream=TUNING, in_process=True)
    assert str(raised.value) == message
