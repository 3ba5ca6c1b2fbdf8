"""Worst-case convergence rates of first-order methods, proven in exact arithmetic.

`certify` finds and proves the rate of given parameters. `verify` checks a saved proof.
"""

import sys
from typing import TYPE_CHECKING

from certifier.algorithms import get_algorithm, preset
from certifier.algorithms.base import Algorithm, Parameter
from certifier.certificates.certificate import Certificate
from certifier.certificates.law.certificate import LawCertificate
from certifier.certificates.law.verification import LawClaim
from certifier.certificates.optimality import OptimalityCertificate, OptimalityClaim
from certifier.certificates.reading import load_certificate
from certifier.certificates.verification import Claim, verify
from certifier.finding.gradient import rate_gradient
from certifier.finding.law.prove import law_obstacle, prove_law
from certifier.finding.rate import certify, lower_bound
from certifier.finding.result import Result
from certifier.kernel.lure import LureSystem
from certifier.support.errors import InputError, WorkError
from certifier.support.lazy import lazy_names
from certifier.witness import Quadratic, Witness

if TYPE_CHECKING:
    from certifier.finding.optimality import prove_optimality
    from certifier.matrices import ImageClass, image_class

# Pickles of results from version 0.1 name the witness's former module.
sys.modules["certifier.finding.witness"] = sys.modules["certifier.witness"]

__all__ = [
    "Algorithm",
    "Certificate",
    "Claim",
    "ImageClass",
    "InputError",
    "LawCertificate",
    "LawClaim",
    "LureSystem",
    "OptimalityCertificate",
    "OptimalityClaim",
    "Parameter",
    "Quadratic",
    "Result",
    "Witness",
    "WorkError",
    "certify",
    "get_algorithm",
    "image_class",
    "law_obstacle",
    "load_certificate",
    "lower_bound",
    "preset",
    "prove_law",
    "prove_optimality",
    "rate_gradient",
    "verify",
]

# These need SciPy, which checking a certificate must do without.
__getattr__, __dir__ = lazy_names(
    __name__,
    {".matrices": ["ImageClass", "image_class"], ".finding.optimality": ["prove_optimality"]},
)
