"""The source of a user's script and of the package that it imports."""

MODULES = {
    "my_lab/__init__.py": "",
    "my_lab/late.py": "def bonus():\n    return 1000\n",
    "my_lab/solver.py": """
import functools, threading

LOCK, WEIGHT = threading.Lock(), 1

@functools.cache
def solve(x):
    from . import late
    with LOCK:
        return WEIGHT * x + late.bonus()
""",
}
SCRIPT = """
import dataclasses, functools
import my_lab.solver
from tests.paths import FIXTURES, ROOT

my_lab.solver.WEIGHT = 2
NAMES = {"a", "b", "c", "d"}

@dataclasses.dataclass
class Problem:
    size: int

    @property
    def twice(self):
        return 2 * self.size

@functools.lru_cache(maxsize=2)
def offset():
    return 100 * len(NAMES)

def run(problem, step, scale=1):
    return scale * my_lab.solver.solve(problem.twice) + offset() + step

instances = [Problem(3)]
"""
