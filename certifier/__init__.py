"""Is this rate true? Worst-case linear rates of first-order methods, proven in exact arithmetic."""

from certifier.algorithms import get_algorithm, preset
from certifier.algorithms.base import Algorithm, Parameter
from certifier.certificates.certificate import Certificate, load_certificate
from certifier.certificates.verification import Claim, verify
from certifier.errors import InputError, WorkError
from certifier.finding.rate import Result, certify, lower_bound, rate_gradient
from certifier.finding.witness import Quadratic, Witness
from certifier.kernel.lure import LureSystem

__all__ = [
    "Algorithm",
    "Certificate",
    "Claim",
    "InputError",
    "LureSystem",
    "Parameter",
    "Quadratic",
    "Result",
    "Witness",
    "WorkError",
    "certify",
    "get_algorithm",
    "load_certificate",
    "lower_bound",
    "preset",
    "rate_gradient",
    "verify",
]
