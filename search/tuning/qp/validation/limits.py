"""Limits on the size and the number of the quadratic programs that a user may give."""

from certifier import InputError

MAX_SIZE = 200_000  # of the number of variables, and of the number of rows
MAX_NONZEROS = 5_000_000  # in P, and in A
MAX_INSTANCES = 100_000
MAX_BYTES = 2_000_000_000  # of one file when unpacked, and of all instances together

BYTES_PER_NUMBER = 8
BYTES_PER_NONZERO = 12  # a double and its 32-bit row index


def check_bytes(size: float) -> None:
    """Raise InputError if `size` bytes of data are beyond the memory limit."""
    if size > MAX_BYTES:
        raise InputError(
            f"larger than the limit of {MAX_BYTES:,} bytes; give fewer instances, or sparse P and A"
        )


def too_many_instances() -> InputError:
    return InputError(f"beyond the limit of {MAX_INSTANCES:,} instances")


class Budget:
    """Running totals of the instances read so far and of their memory, held to the limits."""

    def __init__(self) -> None:
        self._instances = 0
        self._bytes = 0

    def add_instances(self, count: int) -> None:
        self._instances += count
        if self._instances > MAX_INSTANCES:
            raise too_many_instances()

    def add_bytes(self, size: int) -> None:
        self._bytes += size
        check_bytes(self._bytes)
