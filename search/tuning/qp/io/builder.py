"""Collect a list of `Qp` from named arrays, keeping one copy of each distinct P and A."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from search.tuning.qp.io.formats.models.series import ModelSeries
from search.tuning.qp.problem import Qp, build_qp
from search.tuning.qp.validation.validator import Validator


class QpBuilder:
    """A growing list of checked quadratic programs, in which equal matrices are one object.

    The limits on memory and on the number of instances apply to the whole list.
    """

    def __init__(self, model_series: ModelSeries | None = None) -> None:
        self._instances: list[Qp] = []
        self._validator = Validator()
        self.model_series = model_series or ModelSeries()  # of all its MPS and LP files

    def add_arrays(self, arrays: Mapping[str, Any], name: str, suffix: str | None = None) -> None:
        """Add the instance, or the stack of instances, that the named arrays describe.

        `suffix` is that of the file which held the arrays, or None if they come from Python.
        """
        for checked in self._validator.validate(arrays, name, suffix):
            self._instances.append(build_qp(checked))

    def add_qp(self, qp: Qp, default_name: str) -> None:
        """Add an existing `Qp`, whose data are not checked again."""
        P, A = self._validator.register(qp.P, qp.A)
        self._instances.append(replace(qp, P=P, A=A, name=qp.name or default_name))

    def note_left_out(self, name: str) -> None:
        """Remember a file that was skipped, for the note that `finish` prints."""
        self._validator.left_out.append(name)

    def finish(self) -> list[Qp]:
        """Print the notes on what was left out or assumed, and return the instances."""
        self._validator.print_notes()
        return self._instances
