"""Where the repository and its fixtures are, wherever a test lies."""

from pathlib import Path

ROOT = Path(__file__).parent.parent
FIXTURES = ROOT / "tests/fixtures"
