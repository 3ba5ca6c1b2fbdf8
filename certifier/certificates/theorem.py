"""The text of what a rate's certificate proves: the full theorem, and one-sentence summaries.

Each function takes a certificate that has passed the exact check. `system` is the Lur'e system
that its rate is about.
"""

from certifier.certificates import wording
from certifier.certificates.certificate import Certificate
from certifier.classes import describe_class
from certifier.kernel.bounds import Bound
from certifier.kernel.exact import Proof
from certifier.kernel.lure import LureSystem
from certifier.support.text import rounded_down, rounded_up


def classes_text(system: LureSystem) -> str:
    """Return the problems that a system covers, such as "every convex f and every convex g"."""
    return " and ".join(
        f"every {describe_class(name, float(m), float(L))}"
        for name, (m, L) in sorted(system.functions.items())
    )


def summary(certificate: Certificate, system: LureSystem) -> str:
    """Return a certificate's guarantee in one sentence, with all that it assumes."""
    proof = certificate.proof
    subject = f"For {classes_text(system)}"
    rate = rounded_up(certificate.rho)
    if certificate.guarantee == "linear":
        return f"{subject}, the error falls at the rate {rate} or faster."
    if not (isinstance(proof, Bound) and certificate.guarantee):
        return f"{subject}, the rate is at most {rate}, which is not below 1."
    least = wording.least_residual(rounded_up(proof.constant), proof.order)
    return (
        f"{subject}, the steps of {wording.error_states(system)} go to 0, and from "
        f"{_start(certificate, proof)} {least}."
    )


def count_summary(certificate: Certificate) -> str | None:
    """Return what a certificate's count of iterations promises, or None if it has no count."""
    budget = certificate.budget
    if not budget:
        return None
    states = wording.error_states(certificate.system(budget.bound))
    start = _start(certificate, budget.bound)
    return f"cut the error of {states} by the factor {budget.eps!r}, from {start}"


def theorem(certificate: Certificate, system: LureSystem, constant: float) -> str:
    """Return the theorem that a certificate proves. `constant` is the factor before ρ^k."""
    proof = certificate.proof
    lines = _subject_lines(certificate, system)
    start = _start(certificate, proof)
    lines.append(f"for {classes_text(system)}, in any dimension and from {start},")
    if isinstance(proof, Bound):
        lines += _bound_lines(system, proof)
    else:
        lines += [
            f"    ‖ξ_k − ξ*‖ ≤ {constant:.12g} · {certificate.rho!r}^k · ‖ξ_0 − ξ*‖",
            f"where ξ = ({', '.join(system.state_names)}) and ξ* is its value at a solution.",
        ]
    if certificate.guarantee is None:
        lines.append("This rate is not below 1, so it does not show convergence.")

    budget = certificate.budget
    if budget:
        lines.append(f"{budget.iterations} iterations {count_summary(certificate)}, since")
        lines += _bound_lines(certificate.system(budget.bound), budget.bound)
    if certificate.stated_system:
        lines.append(
            f"The proof is about those matrices alone. That they are {certificate.algorithm!r} "
            "at the file's kappa and parameters was not checked."
        )
    witness = certificate.witness
    if witness:
        lower = rounded_down(witness.rate, 8)
        lines.append(f"No rate below {lower} holds (checked in floating point): {witness}.")
    return "\n".join(lines)


def _subject_lines(certificate: Certificate, system: LureSystem) -> list[str]:
    """Return the theorem's first lines, which name the test and the iteration."""
    head = f"Proven in exact arithmetic ({certificate.method}, order {certificate.order}) for"
    if certificate.stated_system:
        equations = [f"    {line}" for line in wording.iteration_lines(system)]
        return [f"{head} the Lur'e system stated in the file, here rounded:", *equations]
    values = ", ".join(f"{name} = {value!r}" for name, value in certificate.parameters.items())
    return [f"{head} {certificate.algorithm} with {values}:"]


def _start(certificate: Certificate, proof: Proof | Bound) -> str:
    system = certificate.system(proof)
    return wording.start(certificate.algorithm, system, copies_are_equal=isinstance(proof, Bound))


def _bound_lines(system: LureSystem, bound: Bound) -> list[str]:
    n = bound.order
    C = repr(bound.constant)
    where = f"where s = {wording.error_states(system)}, and s* is its value at a solution."
    if bound.rho != 1:
        return [f"    ‖s_k − s*‖ ≤ {C} · {bound.rho!r}^(k − {n}) · ‖s_0 − s*‖  for k ≥ {n}", where]
    return [
        f"    Σ ‖s_(j+1) − s_j‖² ≤ {C}² · ‖s_0 − s*‖²  over all j ≥ {n}",
        where,
        f"So these steps, the residuals, go to 0, and {wording.least_residual(C, n)}.",
    ]
