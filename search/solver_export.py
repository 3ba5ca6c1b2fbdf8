"""Join the modules of the package `admm_solver` into one Python file that needs only NumPy."""

import ast
from collections import defaultdict
from collections.abc import Iterable
from graphlib import TopologicalSorter
from pathlib import Path

from certifier.support.packages import our_admm_solver
from certifier.support.version import VERSION

_RULE = "# " + "-" * 98  # above the code of each module
_DOCSTRING = '''\
"""ADMM that adapts its step and extrapolates, with a safeguard that keeps a proven rate.

    solution = solve(prox_f, prox_g, start)

`help(solve)` explains the arguments. This file needs only NumPy, and Python 3.10 or later.
It is `admm_tune.solve` of admm-tune {version}, which is under the MIT licence.
"""
'''


def solver_source() -> str:
    """Return the source of `admm_solver.solve` as one stand-alone file.

    Each module follows those that it imports, and all other imports are gathered at the top.
    """
    admm_solver = our_admm_solver()
    files = sorted(Path(admm_solver.__path__[0]).glob("[!_]*.py"))
    sources = {file.stem: file.read_text(encoding="ascii") for file in files}
    trees = {name: ast.parse(source) for name, source in sources.items()}
    dependencies = {name: _relative_imports(tree) for name, tree in trees.items()}

    docstring = _DOCSTRING.format(version=VERSION)
    imports = _absolute_imports(trees.values())
    sections = [f"{docstring}\n{imports}\n\n__all__ = {admm_solver.__all__}"]
    for name in TopologicalSorter(dependencies).static_order():
        sections.append(_module_section(sources[name], trees[name]))
    return "\n\n\n".join(sections) + "\n"


def _relative_imports(tree: ast.Module) -> list[str]:
    """Return the names of the modules of its own package that a module imports."""
    return [
        str(node.module) for node in tree.body if isinstance(node, ast.ImportFrom) and node.level
    ]


def _absolute_imports(trees: Iterable[ast.Module]) -> str:
    """Return the modules' imports from outside their package, merged into one sorted block."""
    plain_imports: set[str] = set()
    names_by_module: dict[str, set[str]] = defaultdict(set)
    for tree in trees:
        for node in tree.body:
            if isinstance(node, ast.Import):
                plain_imports.add(ast.unparse(node))
            elif isinstance(node, ast.ImportFrom) and not node.level:
                names_by_module[str(node.module)].update(map(ast.unparse, node.names))
    lines = sorted(plain_imports)
    for module, names in sorted(names_by_module.items()):
        lines.append(f"from {module} import {', '.join(sorted(names))}")
    return "\n".join(lines)


def _module_section(source: str, tree: ast.Module) -> str:
    """Return a module's docstring as a comment, followed by the code that is below its imports."""
    docstring_node = tree.body[0]
    imports = [node for node in tree.body if isinstance(node, ast.Import | ast.ImportFrom)]
    header_end = imports[-1].end_lineno if imports else docstring_node.end_lineno
    code = "\n".join(source.splitlines()[header_end:]).strip()
    docstring = ast.get_docstring(tree) or ""
    comment = [f"# {line}".rstrip() for line in docstring.splitlines()]
    return "\n".join([_RULE, *comment, "", code])
