from dataclasses import replace

from search.laws import LawSettings
from search.laws.evidence import FittedPoint
from search.laws.fit_domain import FitDomain
from search.laws.proving.best_rates import best_rates
from search.space import Fixed, regret


def test_best_rates_are_interpolated_only_where_they_are_smooth(admm_family):
    def rate(kappa):
        return max(0.45, 1 - 2 / (kappa**0.5 + 1))  # with a kink near κ = 7

    def searching(_, guesses):
        searched.extend(guess.problem.kappa for guess in guesses)
        return [replace(guess, rho=rate(guess.problem.kappa)) for guess in guesses]

    values = {"nu1": 0.1, "nu2": 0, "alpha": 2}
    searched = []
    points = [FittedPoint(k, {}, values, rate(k), False) for k in (2 * 1.44**i for i in range(16))]
    domain = FitDomain(admm_family("a", Fixed(2)), points, LawSettings())
    for best in best_rates(domain, searching)["between"]:
        assert abs(regret(best.rho, rate(best.problem.kappa))) < 5e-4
    assert 2 <= len(searched) <= 5
