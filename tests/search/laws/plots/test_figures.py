import pytest

from certifier import InputError, WorkError
from search.laws import Laws, load_laws
from tests.paths import FIXTURES


@pytest.fixture(scope="module")
def laws():
    return load_laws(FIXTURES / "sweep-1/out")


@pytest.mark.parametrize("kind", ["iterations", "rates", "regret", "nu1"])
def test_each_kind_of_plot_draws_the_laws(laws, kind):
    for figure in (laws.plot(kind), laws.best().plot(kind)):
        assert any(len(line.get_xdata()) for line in figure.axes[0].lines)


def test_a_plot_needs_a_law_and_a_known_kind(laws):
    with pytest.raises(WorkError, match="nothing to draw"):
        Laws({}, {}).plot()
    with pytest.raises(InputError, match="did you mean 'regret'"):
        laws.plot("regrets")
