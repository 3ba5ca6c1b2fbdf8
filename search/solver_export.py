"""Joins the modules of `admm_solver` into one file that needs only NumPy."""

import ast
from collections import defaultdict
from graphlib import TopologicalSorter
from importlib.metadata import version
from pathlib import Path

from certifier.support.packages import our_admm_solver

_HEAD = '''\
"""ADMM that adapts its step and extrapolates, with a safeguard that keeps a proven rate.

    solution = solve(prox_f, prox_g, start)

`help(solve)` explains the arguments. This file needs only NumPy, and Python 3.10 or later.
It is `admm_tune.solve` of admm-tune {version}, which is under the MIT licence.
"""
'''


def solver_source() -> str:
    """Each module follows those that it imports, and all other imports are gathered at the top."""
    admm_solver = our_admm_solver()
    files = sorted(Path(admm_solver.__path__[0]).glob("[!_]*.py"))
    texts = {file.stem: file.read_text(encoding="ascii") for file in files}
    trees = {name: ast.parse(text) for name, text in texts.items()}
    needs = {
        name: [
            str(node.module)
            for node in tree.body
            if isinstance(node, ast.ImportFrom) and node.level
        ]
        for name, tree in trees.items()
    }
    order = TopologicalSorter(needs).static_order()
    head = _HEAD.format(version=version("admm-tune"))
    top = f"{head}\n{_outside_imports(list(trees.values()))}\n\n__all__ = {admm_solver.__all__}"
    return "\n\n\n".join([top, *(_section(texts[name], trees[name]) for name in order)]) + "\n"


def _outside_imports(trees: list[ast.Module]) -> str:
    plain: set[str] = set()
    names: dict[str, set[str]] = defaultdict(set)
    for tree in trees:
        for node in tree.body:
            if isinstance(node, ast.Import):
                plain.add(ast.unparse(node))
            elif isinstance(node, ast.ImportFrom) and not node.level:
                names[str(node.module)].update(ast.unparse(alias) for alias in node.names)
    others = [
        f"from {module} import {', '.join(sorted(names[module]))}" for module in sorted(names)
    ]
    return "\n".join([*sorted(plain), *others])


def _section(text: str, tree: ast.Module) -> str:
    """The module's docstring as a comment, and then all that follows its imports."""
    imports = [node for node in tree.body if isinstance(node, ast.Import | ast.ImportFrom)]
    last_of_head = imports[-1] if imports else tree.body[0]
    code = "\n".join(text.splitlines()[last_of_head.end_lineno :]).strip()
    comment = [f"# {line}".rstrip() for line in (ast.get_docstring(tree) or "").splitlines()]
    return "\n".join([f"# {'-' * 98}", *comment, "", code])
