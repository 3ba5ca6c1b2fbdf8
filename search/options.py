"""The flags that every command with a search has: where it runs, and where it logs."""

import argparse
import os

from certifier import InputError
from tracking import check_uri

MAX_WORKERS = 10_000


def add_machine_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("where it runs").add_argument
    add("--workers", type=int, metavar="N", help="default: every CPU")
    add("--ray-address", metavar="ADDR", help="join this cluster (default: RAY_ADDRESS, or local)")
    add(
        "--tracking-uri",
        metavar="URI",
        help="log to this MLflow (default: MLFLOW_TRACKING_URI, or SQLite in the output folder)",
    )


def machine_options(arguments: argparse.Namespace) -> tuple[int | None, str | None, str | None]:
    """The checked number of workers, Ray address and tracking URI."""
    from search.cluster import resolve_address

    workers, address = arguments.workers, resolve_address(arguments.ray_address)
    # Each local worker is a process of about 100 MB.
    limit = MAX_WORKERS if address else max(8, 4 * (os.cpu_count() or 1))
    if workers is not None and not 1 <= workers <= limit:
        raise InputError(f"--workers must be from 1 to {limit} here, not {workers}")
    uri = arguments.tracking_uri or os.environ.get("MLFLOW_TRACKING_URI") or None
    try:
        check_uri(uri)
    except ValueError as error:
        raise InputError(str(error)) from error
    return workers, address, uri
