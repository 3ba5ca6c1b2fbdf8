"""Where a search runs and where it logs: the same flags for every command."""

import argparse
import os
from contextlib import suppress
from dataclasses import dataclass
from typing import Literal, get_args
from urllib.parse import urlsplit

from certifier import InputError
from certifier.support.limits import whole_number
from search.siblings import tracking

TrackingMode = Literal["auto", "runs", "steps"]
TRACKING_MODES: tuple[TrackingMode, ...] = get_args(TrackingMode)
MAX_WORKERS = 10_000


@dataclass(frozen=True)
class Machines:
    """None means every CPU, a local Ray, and SQLite in the output folder.

    With `workers=0` there is no Ray, and the work is done in this process.
    """

    workers: int | None = None
    ray_address: str | None = None
    tracking_uri: str | None = None

    def __post_init__(self) -> None:
        # Each local worker is a process of about 100 MB.
        limit = MAX_WORKERS if self.ray_address else max(8, 4 * (os.cpu_count() or 1))
        if self.workers is not None:
            object.__setattr__(self, "workers", whole_number("--workers", self.workers, 0, limit))
        if self.workers == 0 and self.ray_address:
            raise InputError("0 workers means no Ray; leave out the Ray address, or give workers")
        if self.ray_address not in (None, "auto"):
            host_and_port(self.ray_address or "")
        try:
            tracking.check_uri(self.tracking_uri)
        except ValueError as error:
            raise InputError(str(error)) from error

    @classmethod
    def from_flags(cls, arguments: argparse.Namespace) -> "Machines":
        usual = None if arguments.workers == 0 else os.environ.get("RAY_ADDRESS")
        address = arguments.ray_address or usual or "local"
        uri = arguments.tracking_uri or os.environ.get("MLFLOW_TRACKING_URI") or None
        return cls(arguments.workers, None if address == "local" else address, uri)


def add_machine_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("where it runs").add_argument
    add("--workers", type=int, metavar="N", help="default: every CPU; 0: this process, no Ray")
    add("--ray-address", metavar="ADDR", help="join this cluster (default: RAY_ADDRESS, or local)")
    add(
        "--tracking-uri",
        metavar="URI",
        help="log to this MLflow (default: MLFLOW_TRACKING_URI, or SQLite in the output folder)",
    )


def host_and_port(address: str) -> tuple[str, int]:
    with suppress(ValueError):
        parts = urlsplit(address if "://" in address else f"//{address}")
        if parts.hostname and parts.scheme in ("", "ray") and (parts.port or parts.scheme):
            return parts.hostname, parts.port or 10001
    shown = address.rpartition("@")[2]
    raise InputError(f"the Ray address {shown!r} must be HOST:PORT, ray://HOST:PORT, auto or local")
