"""MLflow's database: create its SQLite file, and check that opening a database will not harm it."""

from .file import (
    ARTIFACTS,
    DATABASE,
    artifact_root,
    connect,
    create_if_missing,
    has_content,
    relocate_artifacts,
    uri_of,
)

__all__ = [
    "ARTIFACTS",
    "DATABASE",
    "artifact_root",
    "connect",
    "create_if_missing",
    "has_content",
    "relocate_artifacts",
    "uri_of",
]
