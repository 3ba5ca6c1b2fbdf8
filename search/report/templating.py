"""What every page of the project shares: its templates' environment, and embedded pictures."""

import base64
import shlex
import struct
from dataclasses import dataclass
from typing import Any

import jinja2

from certifier.support.text import printable, rounded_up


@dataclass(frozen=True)
class Picture:
    kind: str
    name: str  # of its files
    description: str
    png: bytes


def environment(*packages: str) -> jinja2.Environment:
    """Templates come from the `templates` folder of each package, and then from the report's."""
    loaders = [jinja2.PackageLoader(package) for package in (*packages, "search.report")]
    templates = jinja2.Environment(
        loader=jinja2.ChoiceLoader(loaders), autoescape=True, undefined=jinja2.StrictUndefined
    )
    templates.filters.update(
        text=printable,
        rate=rate_text,
        number=lambda value: f"{value:.4g}" if value < 1e3 else f"{value:.7g}",
        exact=lambda value: repr(float(value)).removesuffix(".0"),
        shell=lambda text: shlex.quote(printable(str(text))),
        image=_image,
    )
    return templates


def rate_text(rho: float | None) -> str:
    return "none" if rho is None else rounded_up(rho)


def _image(picture: Picture) -> dict[str, Any]:
    width, height = struct.unpack(">II", picture.png[16:24])
    source = f"data:image/png;base64,{base64.b64encode(picture.png).decode()}"
    return {"alt": picture.description, "width": width, "height": height, "src": source}
