"""The rounding of the numbers on the report's page."""

from search.report.page.formatting import iterations_text, regret_text
from search.report.templating import rate_text


def test_what_is_promised_is_rounded_up():
    assert rate_text(0.900001) == "0.9001"
    assert regret_text(0.010001) == "1.1%"
    assert [regret_text(share) for share in (0.1082, 6.2126, 0.01)] == ["11%", "622%", "1%"]
    assert iterations_text(0.1 ** (1 / 20.01)) == "20.1"
    assert [iterations_text(rho) for rho in (None, 1.0, 1.2)] == ["–"] * 3
