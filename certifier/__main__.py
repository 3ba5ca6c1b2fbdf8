"""python -m certifier: prove a rate, or check a saved proof."""

import argparse
import json
import sys
from pathlib import Path

from certifier import Claim, InputError, Result, WorkError, certify, preset, verify
from certifier.algorithms import ALGORITHM_NAMES, BUILT_IN
from certifier.finding.rate import DEFAULT_ORDER, DEFAULT_TOL, METHODS
from certifier.support.command import Parser, run_command
from certifier.support.limits import MAX_KAPPA, MAX_ORDER
from certifier.support.text import rounded_down, rounded_up

_SLOPES = {
    "f": "in place of --kappa: f is M-strongly convex and L-smooth; L may be inf",
    "g": "the same for g (default 0 inf)",
    "h": "the same for davis-yin's smooth term (default 0 1)",
    "K": "the range of the operator's singular values, where there is one (default 0 1)",
}


def _parser() -> Parser:
    parser = Parser(prog="python -m certifier", description=__doc__.partition(": ")[2])
    commands = parser.add_subparsers(dest="command", required=True)
    rate = commands.add_parser("rate", help="prove a worst-case rate, or convergence without one")
    add = rate.add_argument
    add("--kappa", type=float, help=f"the class with m = 1 and L = κ, from 1 to {MAX_KAPPA:g}")
    for name, meaning in _SLOPES.items():
        ends = ("LO", "HI") if name == "K" else ("M", "L")
        add(f"--{name}", type=float, nargs=2, metavar=ends, help=meaning)
    add("--nu1", type=float, help="A-ADMM's step; the usual penalty is 1/nu1")
    add("--nu2", type=float, help="A-ADMM's momentum")
    add("--alpha", type=float, help="the relaxation")
    presets = ", ".join(BUILT_IN["a-admm"].presets)
    add(
        "--preset",
        metavar="NAME",
        help=f"{presets}, balanced; `standard` for most other algorithms",
    )
    add(
        "--algorithm",
        default="a-admm",
        metavar="NAME",
        help=f"{', '.join(ALGORITHM_NAMES)}, FILE.py:NAME; add @split or @both for those classes",
    )
    add("--param", nargs="+", action="extend", default=[], metavar="KEY=VALUE", help="a parameter")
    add("--method", choices=METHODS, default="auto")
    add(
        "--order",
        default=DEFAULT_ORDER,
        type=int,
        help=f"0 to {MAX_ORDER} (default {DEFAULT_ORDER}); for auto, the highest",
    )
    add("--solver", default="clarabel", metavar="NAME", help="clarabel, scs or one of CVXPY's")
    add("--tol", type=float, default=DEFAULT_TOL, help="as a share of 1 − ρ (default %(default)g)")
    add("--eps", type=float, metavar="E", help="prove how many iterations cut the error by E")
    add("--save", type=Path, metavar="FILE", help="write the certificate")
    add("--json", action="store_true", help="print one JSON object")
    check = commands.add_parser("verify", help="check saved certificates, without a solver")
    check.add_argument("files", nargs="+", type=Path, metavar="FILE")
    check.add_argument("--kappa", type=float, help="for a law: also say what it proves at this κ")
    check.add_argument("--json", action="store_true", help="print one JSON object (one FILE only)")
    return parser


def _parameters(arguments: argparse.Namespace) -> dict[str, float]:
    """A preset's values, overridden by those that are given."""
    flags = {name: getattr(arguments, name) for name in ("nu1", "nu2", "alpha")}
    given = {name: value for name, value in flags.items() if value is not None}
    for setting in arguments.param:
        name, _, text = map(str.strip, setting.partition("="))
        if name in given:
            raise InputError(f"{name} is given twice")
        try:
            given[name] = float(text)
        except ValueError:
            raise InputError(f"--param takes KEY=NUMBER, as in step=0.1, not {setting!r}") from None
    if arguments.preset is None:
        return given
    slopes = {name: getattr(arguments, name) for name in _SLOPES}
    return preset(arguments.preset, arguments.kappa, arguments.algorithm, **slopes) | given


def _describe(result: Result, highest: int, eps: float | None) -> str:
    values = ", ".join(f"{name} = {value:.6g}" for name, value in result.parameters.items())
    meaning = {
        "converges": "on every problem of the class",
        "diverges": "on the witness",
        "unknown": "no proof of convergence and no diverging problem; a higher --order may decide",
    }
    rho = "none was proven"
    if result.rho is not None:
        rho = f"{rounded_up(result.rho, 6)}  (proven: {result.method}, order {result.order})"
        loose = result.rho - result.lower_bound > 0.01 * abs(1 - result.rho)
        could_go_higher = result.order == highest and highest < MAX_ORDER
        if loose and could_go_higher:
            rho += "; a higher --order may prove less"
    classes = [] if "f" in result.slopes else [f"kappa = {result.kappa:g}"]
    classes += [f"{name} in [{m:g}, {L:g}]" for name, (m, L) in result.slopes.items()]
    rows = {"status": f"{result.status}  ({meaning[result.status]})", "rho": rho}
    claim = result.claim
    if result.residual_constant:
        rows["rho"] = f"1  (the class has no linear rate; proven: order {result.order})"
    if claim and claim.guarantee:
        rows["guarantee"] = f"{claim.guarantee}. {claim.summary}"
    if claim and claim.count_summary:
        rows["iterations"] = f"{result.iterations}  (proven to {claim.count_summary})"
    elif eps:
        why = "" if result.guarantee == "linear" else ": a count needs a rate below 1"
        rows["iterations"] = f"none was proven{why}"
    rows |= {"lower bound": rounded_down(result.lower_bound, 8), "witness": str(result.witness)}
    heading = f"{result.algorithm} at {', '.join(classes)}, with {values}"
    return "\n".join([heading, *(f"{label:13}{text}" for label, text in rows.items())])


def _rate(arguments: argparse.Namespace) -> None:
    options = ("algorithm", "method", "order", "solver", "tol", "eps", *_SLOPES)
    chosen = {name: getattr(arguments, name) for name in options}
    result = certify(arguments.kappa, parameters=_parameters(arguments), **chosen)
    if arguments.save and result.certificate:
        try:
            result.certificate.save(arguments.save)
        except (OSError, ValueError) as error:
            reason = getattr(error, "strerror", "it is not a file name")
            raise InputError(f"cannot write {arguments.save}: {reason}") from error
    elif arguments.save:
        print(f"no rate was proven, so {arguments.save} was not written", file=sys.stderr)
    if arguments.json:
        print(json.dumps(result.to_dict()))
    else:
        print(_describe(result, arguments.order, arguments.eps))


def _verify(arguments: argparse.Namespace) -> None:
    if arguments.json and len(arguments.files) > 1:
        raise InputError("--json takes one certificate at a time")
    for file in arguments.files:
        try:
            claim = verify(file)
        except WorkError as error:
            if arguments.json:
                print(json.dumps({"valid": False, "reason": str(error)}))
            raise WorkError(f"{file}: {error}") from error
        if not isinstance(claim, Claim):
            text, fields = claim.describe(arguments.kappa), claim.to_dict(arguments.kappa)
            print(
                json.dumps({"valid": True, **fields})
                if arguments.json
                else f"{file}: valid\n{text}"
            )
        elif arguments.kappa is not None:
            raise InputError(f"--kappa is for a law's certificate, and {file} is for one kappa")
        elif arguments.json:
            names = "rho", "constant", "guarantee", "iterations"
            fields = {name: getattr(claim, name) for name in names}
            print(json.dumps({"valid": True, **fields, "claim": str(claim)}))
        else:
            print(f"{file}: valid\n{claim}")


def main(argv: list[str] | None = None) -> int:
    arguments = _parser().parse_args(argv)
    (_rate if arguments.command == "rate" else _verify)(arguments)
    return 0


if __name__ == "__main__":
    run_command(main)
