"""Proven rates against reference values and known theorems, which they must meet from above."""

import itertools
import math
import pickle
from types import SimpleNamespace

import mpmath
import numpy as np
import pytest

from certifier import InputError, certify, lower_bound, preset, verify
from certifier.finding import solvers
from tests.certifier import iterations

ORDERS = (0, 1, 2, 4, 6)
# preset, κ, lower bound, ozf at ORDERS, lifted: from an independent prototype, good to 1e-4.
REFERENCE = [
    ("admm", 100, 0.90909, (0.90909, 0.90909, 0.90909, 0.90909, None), 0.90909),
    ("peaceman-rachford", 100, 0.81818, (0.81818, 0.81818, 0.81818, 0.81818, None), 0.81818),
    ("nesterov", 2, 0.58579, (0.59458, 0.58581, 0.58581, 0.58581, 0.58581), 0.58581),
    ("nesterov", 10, 0.75975, (1.00613, 0.80793, 0.77330, 0.76832, 0.76832), 0.76820),
    ("nesterov", 100, 0.90909, (1.33318, 1.05896, 0.98081, 0.93437, 0.93344), 0.93073),
    ("nesterov", 1000, 0.96935, (1.43679, 1.14042, 1.05532, 0.99179, 0.98628), 0.97897),
    ("triple-momentum", 10, 0.75975, (0.92981, 0.75977, 0.75977, 0.75977, 0.75977), 0.75977),
    ("triple-momentum", 100, 0.90909, (1.37124, 1.05274, 0.99366, 0.94459, 0.93719), 0.91820),
    ("triple-momentum", 1000, 1.01259, (1.54023, 1.18013, 1.11239, 1.05630, 1.04783), 1.02518),
    ("paper-figure-2", 1000, 1.16550, (None, 1.17165, 1.16714, 1.16560, None), None),
]


@pytest.mark.parametrize(("name", "kappa", "bound", "ozf", "lifted"), REFERENCE)
def test_reference_rates(name, kappa, bound, ozf, lifted):
    figure = {"nu1": 0.05, "nu2": 0.7209, "alpha": 1}
    parameters = figure if name == "paper-figure-2" else preset(name, kappa)
    result = certify(kappa, **parameters)
    assert result.lower_bound == pytest.approx(bound, abs=1e-4)
    assert result.status == ("converges" if bound < 1 else "diverges")
    if lifted:
        assert lifted - 1e-4 <= result.rho <= lifted + 2e-4
    for order, expected in zip(ORDERS, ozf, strict=True):
        if expected:
            rho = certify(kappa, **parameters, method="ozf", order=order).rho
            assert expected - 1e-4 <= rho <= expected + 5e-4


def assert_meets(result, truth, share=2e-4):
    assert truth <= result.rho <= truth + share * max(abs(1 - truth), 0.1 * (truth >= 1))


@pytest.mark.parametrize("algorithm", ["gradient-descent", "proximal-gradient"])
@pytest.mark.parametrize("kappa", [1, 3, 100, 1e4])
@pytest.mark.parametrize("share", [0.1, 0.9, 1.9, 2.5])
def test_gradient_descent(algorithm, kappa, share):
    step = share / kappa
    result = certify(kappa, algorithm=algorithm, parameters={"step": step})
    assert_meets(result, max(abs(1 - step), abs(1 - step * kappa)))


@pytest.mark.parametrize("kappa", [2, 10, 100, 1000])
def test_triple_momentum(kappa):
    parameters = preset("standard", kappa, "triple-momentum")
    result = certify(kappa, algorithm="triple-momentum", parameters=parameters)
    assert_meets(result, 1 - 1 / math.sqrt(kappa))


@pytest.mark.parametrize("algorithm", ["nesterov", "fista"])
def test_accelerated_methods_beat_their_textbook_bound(algorithm):
    result = certify(100, algorithm=algorithm, parameters=preset("standard", 100, algorithm))
    assert 0.9 <= result.rho <= math.sqrt(0.9)


def test_giselsson_and_boyd():
    rng = np.random.default_rng(1)
    for alpha in np.linspace(0.2, 3.5, 40):
        kappa = 10 ** rng.uniform(0, 4)
        step = 10 ** rng.uniform(-1, 1) / math.sqrt(kappa)
        reflection = max(abs(1 - step * s) / (1 + step * s) for s in (1, kappa))
        truth = abs(1 - alpha / 2) + alpha / 2 * reflection
        assert_meets(certify(kappa, step, 0, alpha), truth)
        parameters = {"step": step, "alpha": alpha}
        assert_meets(certify(kappa, algorithm="douglas-rachford", parameters=parameters), truth)


@pytest.mark.parametrize("options", [{}, {"order": 8}, {"method": "ozf"}, {"solver": "scs"}])
def test_heavy_ball_that_can_cycle_is_not_certified(options):
    parameters = preset("standard", 25, "heavy-ball")
    result = certify(25, algorithm="heavy-ball", parameters=parameters, **options)
    assert result.status == "unknown"
    assert result.rho >= 1
    assert result.lower_bound == pytest.approx(2 / 3, abs=1e-6)


@pytest.mark.parametrize("kappa", [1e6, 1e8, 1e10])
@pytest.mark.parametrize("nu2", [0, 0.1, 0.2, 0.3])
def test_huge_kappa(kappa, nu2):
    result = certify(kappa, kappa**-0.5, nu2, 1)
    assert_meets(result, result.lower_bound, share=0.01)
    assert verify(result.certificate).rho == result.rho


@pytest.mark.parametrize("kappa", [1, 1 + 1e-9, 1.0001])
def test_kappa_near_one_and_rates_near_zero(kappa):
    root = math.sqrt(kappa)
    assert_meets(certify(kappa, 1 / root, 0, 2), (root - 1) / (root + 1))
    assert_meets(certify(kappa, 1 / root, 0, 1), root / (root + 1))


def rate_on_the_line(kappa, nu1, nu2, alpha):
    """Return ADMM's worst rate for f = x²/2 or κx²/2, and g = 0 or the indicator of {0}.

    It is the spectral radius of the iteration as its paper states it, to 400 digits.
    """

    def quadratic(curvature):
        return SimpleNamespace(prox=lambda v, step: v / (1 + step * curvature))

    names = ("z", "u", "z_prev", "u_prev")
    radii = []
    with mpmath.workdps(400):
        values = [mpmath.mpf(value) for value in (nu1, nu2, alpha)]
        for of_f, of_g in itertools.product((1, kappa), (0, mpmath.inf)):
            columns = []
            for moved in names:
                state = {name: mpmath.mpf(name == moved) for name in names}
                after = iterations.a_admm(state, quadratic(of_f), quadratic(of_g), *values)
                columns.append([after[name] for name in names])
            eigenvalues = mpmath.eig(mpmath.matrix(columns), left=False, right=False)
            radii.append(max(map(abs, eigenvalues)))
    return max(radii)


@pytest.mark.parametrize(
    ("values", "status", "has_a_rate"),
    [
        # A tiny step or relaxation converges, but at a rate that no float tells from 1.
        ((1e-300, 0.5, 1), "unknown", False),
        ((1e6, 0.2, 1e-200), "unknown", True),
        # This rate is about 1e24, far above any that the search tries to prove.
        ((1e12, 1e12, 1e12), "diverges", False),
    ],
)
def test_absurd_parameters_give_no_false_rate(values, status, has_a_rate):
    result = certify(10, *values)
    truth = rate_on_the_line(10, *values)
    assert result.lower_bound == pytest.approx(float(truth), rel=1e-14)
    assert (result.status, result.guarantee) == (status, None)
    assert (truth > 1) == (status == "diverges")
    if has_a_rate:
        assert truth < 1 <= result.rho == verify(result.certificate).rho < 1 + 1e-4
    else:
        assert result.rho is None and result.certificate is None


def test_auto_stops_at_the_order_that_it_needs():
    assert (certify(100, 0.1, 0, 1).order, certify(100, 0.1, 0, 1).solves) == (0, 1)
    assert certify(1000, **preset("nesterov", 1000)).order == 3
    assert certify(1000, **preset("nesterov", 1000), order=1).order == 1


def test_tolerance_is_a_share_of_the_distance_to_one():
    for kappa in (10, 1e8):
        result = certify(kappa, kappa**-0.5, 0, 1, tol=0.01)
        assert 0.001 < (result.rho - result.lower_bound) / (1 - result.lower_bound) <= 0.01


def test_a_solver_through_cvxpy(monkeypatch):
    # CVXPY's own Clarabel stands in for one that needs a licence.
    monkeypatch.setattr("certifier.finding.rate.get_solver", solvers._cvxpy_solver)
    result = certify(10, **preset("nesterov", 10), solver="CLARABEL")
    assert 0.7681 <= result.rho <= 0.7684
    assert result.solves < 25  # the dual's slope came through


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"kappa": 0.5}, "at least 1"),
        ({"kappa": math.nan}, "finite"),
        ({"kappa": 1e11}, "limit"),
        ({"kappa": "10"}, "number"),
        ({"nu1": 0}, "nu1 must be greater than 0"),
        ({"nu2": -0.1}, "nu2 must be at least 0"),
        ({"alpha": None}, "needs a value for alpha"),
        ({"order": 9}, "0 to 8"),
        ({"tol": 0}, "tol"),
        ({"method": "lifed"}, "did you mean 'lifted'"),
        ({"solver": "clarable"}, "did you mean 'clarabel'"),
        ({"solver": "osqp"}, "cannot solve semidefinite"),
        ({"algorithm": "fitsa"}, "did you mean 'fista'"),
        ({"parameters": {"nu1": 1}}, "twice"),
    ],
)
def test_bad_input(change, cause):
    with pytest.raises(InputError, match=cause):
        certify(**{"kappa": 10, "nu1": 0.3, "nu2": 0.1, "alpha": 1, **change})


def test_lower_bound_is_symmetric_in_nu1():
    mirrored = [lower_bound(50, {"nu1": nu1, "nu2": 0.5, "alpha": 1.2}) for nu1 in (0.1, 0.2)]
    assert mirrored[0] == pytest.approx(mirrored[1], abs=1e-9)


def test_numpy_scalars_and_arrays_of_no_dimension_are_numbers():
    plain = certify(10, 0.25, 0, 1, order=1, tol=0.5, eps=0.5)
    values = {"nu1": np.float32(0.25), "nu2": np.array(0), "alpha": np.int64(1)}
    options = {"order": np.array(1), "tol": np.array(0.5), "eps": np.float32(0.5)}
    result = certify(np.array(10.0), **values, **options)
    assert result.certificate.to_json() == plain.certificate.to_json()
    assert lower_bound(np.array(10), values) == plain.lower_bound
    assert preset("admm", np.array(4.0)) == preset("admm", f=np.array([1, 4])) == preset("admm", 4)


def test_results_can_be_pickled():
    result = certify(10, 0.3, 0.2, 1)
    assert pickle.loads(pickle.dumps(result)) == result
