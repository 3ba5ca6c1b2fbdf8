"""Read and check the flags that say where a search runs (Ray) and where it logs (MLflow)."""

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
MAX_WORKERS = 10_000  # on a cluster
# Each local worker is a process of about 100 MB.
_MAX_WORKERS_PER_CPU = 4
_WORKERS_ALWAYS_ALLOWED = 8
_RAY_CLIENT_PORT = 10001  # Ray's default for a ray:// address


@dataclass(frozen=True)
class Machines:
    """The number of workers, the Ray cluster and the MLflow store that a search uses.

    The defaults are a worker for every CPU, Ray on this machine, and SQLite in the output folder.
    With `workers=0` there is no Ray, and the work is done in this process.
    """

    workers: int | None = None
    ray_address: str | None = None
    tracking_uri: str | None = None

    def __post_init__(self) -> None:
        limit = self._worker_limit()
        if self.workers is not None:
            object.__setattr__(self, "workers", whole_number("--workers", self.workers, 0, limit))
        if self.workers == 0 and self.ray_address:
            raise InputError("0 workers means no Ray; leave out the Ray address, or give workers")
        if self.ray_address not in (None, "auto"):
            host_and_port(self.ray_address or "")  # raises if the address is malformed
        try:
            tracking.check_uri(self.tracking_uri)
        except ValueError as error:
            raise InputError(str(error)) from error

    def _worker_limit(self) -> int:
        if self.ray_address:
            return MAX_WORKERS
        return max(_WORKERS_ALWAYS_ALLOWED, _MAX_WORKERS_PER_CPU * (os.cpu_count() or 1))

    @classmethod
    def from_flags(cls, arguments: argparse.Namespace) -> "Machines":
        """Return the settings in parsed flags. RAY_ADDRESS and MLFLOW_TRACKING_URI are defaults."""
        address = arguments.ray_address
        if not address and arguments.workers != 0:
            address = os.environ.get("RAY_ADDRESS")
        if not address or address == "local":
            address = None
        uri = arguments.tracking_uri or os.environ.get("MLFLOW_TRACKING_URI") or None
        return cls(workers=arguments.workers, ray_address=address, tracking_uri=uri)


def add_machine_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the flags --workers, --ray-address and --tracking-uri to a command's parser."""
    group = parser.add_argument_group("where it runs")
    group.add_argument(
        "--workers", type=int, metavar="N", help="default: every CPU; 0: this process, no Ray"
    )
    group.add_argument(
        "--ray-address", metavar="ADDR", help="join this cluster (default: RAY_ADDRESS, or local)"
    )
    group.add_argument(
        "--tracking-uri",
        metavar="URI",
        help="log to this MLflow (default: MLFLOW_TRACKING_URI, or SQLite in the output folder)",
    )


def host_and_port(address: str) -> tuple[str, int]:
    """Split a Ray address, HOST:PORT or ray://HOST[:PORT]. Raise InputError for any other form."""
    with suppress(ValueError):
        parts = urlsplit(address if "://" in address else f"//{address}")
        if parts.hostname and parts.scheme == "ray":
            return parts.hostname, parts.port or _RAY_CLIENT_PORT
        if parts.hostname and not parts.scheme and parts.port:
            return parts.hostname, parts.port
    _credentials, _, shown = address.rpartition("@")
    raise InputError(f"the Ray address {shown!r} must be HOST:PORT, ray://HOST:PORT, auto or local")
