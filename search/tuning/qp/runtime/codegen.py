"""Write a configuration of OSQP as a stand-alone Python module, which can generate C in turn."""

import base64
import textwrap
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any

import jinja2

from search.tuning.compat import with_former_names
from search.tuning.qp import compat
from search.tuning.qp.options import QpOptions
from search.tuning.qp.problem import Qp
from search.tuning.qp.reference.scales import ProblemScales
from search.tuning.qp.runtime.sparsity import with_common_pattern
from search.tuning.qp.settings import Kind, SolverConfig
from search.tuning.qp.validation.arrays import npz_bytes

_LINE_WIDTH = 96


@with_former_names(compat.WRITER_NAMES)
@dataclass(frozen=True)
class ModuleWriter:
    """What an exported solver module knows of its family of QPs, apart from the settings.

    `arrays` are those of the first instance, on the sparsity pattern of all. `blocks` is as in
    `Qp`.
    """

    arrays: Mapping[str, Any]
    blocks: Mapping[str, int]
    scales: ProblemScales
    options: QpOptions

    @classmethod
    def for_instances(
        cls, instances: Sequence[Qp], scales: ProblemScales, options: QpOptions
    ) -> "ModuleWriter":
        first = instances[0]
        return cls(with_common_pattern(first.arrays, instances), first.blocks, scales, options)

    def module(self, config: SolverConfig, remark: str = "", float_confirmed: bool = False) -> str:
        """Return the module's source, in ASCII. `remark` becomes a comment at its top."""
        ascii_remark = ascii(remark.replace("ρ", "rho"))[1:-1]  # without the quotes
        row_scale = ", ".join(map(repr, config.osqp.row_scale.tolist()))
        data = base64.b64encode(npz_bytes(self.arrays)).decode()
        return _template().render(
            remark=textwrap.wrap(ascii_remark, _LINE_WIDTH),
            settings=config.osqp.settings,
            stop=config.termination,
            is_tuned=config.is_tuned,
            has_row_scale=config.kind is Kind.ROW_SCALE,
            row_scale=textwrap.wrap(row_scale, _LINE_WIDTH - 4, break_on_hyphens=False),
            is_warm=self.options.is_warm,
            float_confirmed=bool(float_confirmed),
            sizes=self.scales,
            blocks=dict(self.blocks),
            data=[data[start : start + _LINE_WIDTH] for start in range(0, len(data), _LINE_WIDTH)],
        )


@cache
def _template() -> jinja2.Template:
    templates = jinja2.Environment(
        loader=jinja2.PackageLoader(__package__),
        undefined=jinja2.StrictUndefined,
        keep_trailing_newline=True,
    )
    templates.filters["literal"] = ascii
    return templates.get_template("module.py.j2")
