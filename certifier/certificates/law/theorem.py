"""The text of the theorem about a tuning law (formulas in κ for the parameters) and its rate."""

from certifier.algorithms import BUILT_IN
from certifier.certificates import wording
from certifier.certificates.law.certificate import LawCertificate
from certifier.certificates.law.tracing import traced_system
from certifier.kernel.law.check import ROUNDING
from certifier.support.text import rounded_up


def law_theorem(law: LawCertificate, kappa: float | None = None) -> str:
    """Return a verified certificate's theorem. With `kappa`, add the parameters and rate there."""
    low, high = law.kappa_range
    if law.stated_system:
        subject = "the Lur'e system stated in the file"
        target = "any fixed point"
    else:
        subject = law.algorithm
        target = "its value at the solution"

    lines = [
        f"Proven in exact arithmetic, for every kappa from {low:.15g} to {high:.15g}, "
        f"for {subject} with"
    ]
    lines += [f"    {name} = {text}" for name, text in law.formulas.items()]
    if law.stated_system:
        lines.append("in the iteration")
        lines += [f"    {line}" for line in wording.iteration_lines(law.stated_system)]
    lines += [
        f"for {_classes_text(law)}, in any dimension and from {law.start},",
        f"    error_k ≤ {law.constant()!r} · rho^(k − {law.delay}) · error_0   for k ≥ {law.delay}",
        f"    rho = {law.rate}",
        f"where the error is the distance of {law.error_name} from {target}.",
        f"This holds too if each parameter that is not 0 is off by up to "
        f"{float(ROUNDING):g} · (|value| + 1/kappa).",
    ]
    if law.stated_system:
        lines.append(
            f"The proof is about those matrices alone. That they are {law.algorithm!r} was not "
            "checked; that their fixed points are the solutions, only at the ends of the range."
        )
    if kappa is not None:
        lines.append(_values_at(law, kappa))
    return "\n".join(lines)


def _values_at(law: LawCertificate, kappa: float) -> str:
    rho = rounded_up(law.rho_at(kappa), 6)
    constant = law.cell_at(kappa).constant
    values = ", ".join(f"{name} = {value!r}" for name, value in law.parameters_at(kappa).items())
    return f"At kappa = {kappa:.15g}: {values}, rho ≤ {rho}, C = {constant!r}."


def _classes_text(law: LawCertificate) -> str:
    system = law.stated_system or traced_system(BUILT_IN[law.algorithm])
    classes = []
    for name, slopes in sorted(system.functions.items()):
        m, L = map(wording.plain_formula, slopes)
        if name in system.linear:
            square = "" if m == "0" else "square "
            classes.append(f"every {square}{name} with singular values in [{m}, {L}]")
        else:
            classes.append(f"every convex {name} with (m, L) = ({m}, {L})")
    return " and ".join(classes)
