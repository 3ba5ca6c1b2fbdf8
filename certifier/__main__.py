"""The commands `rate`, which proves a worst-case rate, and `verify`, which checks a saved proof."""

import argparse
import json
import sys
from pathlib import Path
from typing import Any

from certifier import (
    Certificate,
    Claim,
    InputError,
    LawClaim,
    OptimalityClaim,
    WorkError,
    certify,
    preset,
    verify,
)
from certifier.algorithms import ALGORITHM_NAMES, BUILT_IN
from certifier.finding.rate import DEFAULT_ORDER, DEFAULT_TOL, METHODS
from certifier.finding.report import rate_summary
from certifier.support.command import Parser, run_command
from certifier.support.limits import MAX_KAPPA, MAX_ORDER
from certifier.support.summary import wrapped

_DESCRIPTION = "prove a rate, or check a saved proof."
_SLOPE_FLAGS = {
    "f": "in place of --kappa: f is M-strongly convex and L-smooth; L may be inf",
    "g": "the same for g (default 0 inf)",
    "h": "the same for davis-yin's smooth term (default 0 1)",
    "K": "the range of the operator's singular values, where there is one (default 0 1)",
}


def _parser() -> Parser:
    parser = Parser(prog="python -m certifier", description=_DESCRIPTION)
    commands = parser.add_subparsers(dest="command", required=True)
    rate = commands.add_parser("rate", help="prove a worst-case rate, or convergence without one")
    _add_rate_flags(rate)
    check = commands.add_parser("verify", help="check saved certificates, without a solver")
    _add_verify_flags(check)
    return parser


def _add_rate_flags(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--kappa", type=float, help=f"the class with m = 1 and L = κ, from 1 to {MAX_KAPPA:g}")
    for name, meaning in _SLOPE_FLAGS.items():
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
    add("--verbose", action="store_true", help="also print the worst problem, and the test used")


def _add_verify_flags(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("files", nargs="+", type=Path, metavar="FILE")
    add("--kappa", type=float, help="for a law: also say what it proves at this κ")
    add("--json", action="store_true", help="print one JSON object (one FILE only)")


def _parameters(arguments: argparse.Namespace) -> dict[str, float]:
    """Return the algorithm's parameters: those of `--preset`, overridden by any other flags."""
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
    slopes = {name: getattr(arguments, name) for name in _SLOPE_FLAGS}
    return preset(arguments.preset, arguments.kappa, arguments.algorithm, **slopes) | given


def _run_rate(arguments: argparse.Namespace) -> None:
    names = ("algorithm", "method", "order", "solver", "tol", "eps", *_SLOPE_FLAGS)
    options = {name: getattr(arguments, name) for name in names}
    result = certify(arguments.kappa, parameters=_parameters(arguments), **options)
    if arguments.save:
        _save(result.certificate, arguments.save)
    if arguments.json:
        print(json.dumps(result.to_dict()))
    else:
        summary = rate_summary(result, arguments.order, arguments.eps, arguments.save)
        print(summary.to_text(arguments.verbose))


def _save(certificate: Certificate | None, path: Path) -> None:
    if certificate is None:
        print(f"no rate was proven, so {path} was not written", file=sys.stderr)
        return
    try:
        certificate.save(path)
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", "it is not a file name")
        raise InputError(f"cannot write {path}: {reason}") from error


def _run_verify(arguments: argparse.Namespace) -> None:
    if arguments.json and len(arguments.files) > 1:
        raise InputError("--json takes one certificate at a time")
    for file in arguments.files:
        try:
            claim = verify(file)
        except WorkError as error:
            if arguments.json:
                print(json.dumps({"valid": False, "reason": str(error)}))
            raise WorkError(f"{file}: {error}") from error
        if isinstance(claim, Claim) and arguments.kappa is not None:
            raise InputError(f"--kappa is for a law's certificate, and {file} is for one kappa")
        text, fields = _text_and_fields(claim, arguments.kappa)
        if arguments.json:
            print(json.dumps({"valid": True, **fields}))
        else:
            print(f"{file}: valid")
            for line in text.splitlines():
                is_formula = line.startswith(" ")
                print(line if is_formula else wrapped(line))


def _text_and_fields(
    claim: Claim | LawClaim | OptimalityClaim, kappa: float | None
) -> tuple[str, dict[str, Any]]:
    """Return what a verified certificate proves, as text and as fields for JSON."""
    if not isinstance(claim, Claim):
        return claim.describe(kappa), claim.to_dict(kappa)
    text = str(claim)
    fields = {
        "rho": claim.rho,
        "constant": claim.constant,
        "guarantee": claim.guarantee,
        "iterations": claim.iterations,
        "claim": text,
    }
    return text, fields


def main(argv: list[str] | None = None) -> int:
    arguments = _parser().parse_args(argv)
    if arguments.command == "rate":
        _run_rate(arguments)
    else:
        _run_verify(arguments)
    return 0


if __name__ == "__main__":
    run_command(main)
