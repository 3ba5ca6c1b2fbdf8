"""The version of admm-tune. A test keeps pyproject.toml and CITATION.cff equal to it."""

VERSION = "0.2.0"
