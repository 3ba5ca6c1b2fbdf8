"""Set up Jinja for the project's HTML reports, which share a style sheet and embed their images."""

import base64
import shlex
import struct
from dataclasses import dataclass
from typing import Any

import jinja2

from certifier.support.text import exact_number, printable, rounded_up

_PNG_SIZE = slice(16, 24)  # the bytes of a PNG's header that hold its width and its height
_MORE_DIGITS_FROM = 1e3


@dataclass(frozen=True)
class Picture:
    """A PNG image with its caption, to be embedded in an HTML report."""

    kind: str  # a template selects its pictures by this
    name: str  # of its files, without the extension
    description: str
    png: bytes


def environment(*packages: str) -> jinja2.Environment:
    """Return a Jinja environment with HTML escaping and the filters that all reports use.

    Templates come from the `templates` folder of each of `packages`, and then from the shared one.
    """
    loaders = [jinja2.PackageLoader(package) for package in (*packages, "search.report")]
    templates = jinja2.Environment(
        loader=jinja2.ChoiceLoader(loaders), autoescape=True, undefined=jinja2.StrictUndefined
    )
    templates.filters.update(
        text=printable,
        rate=rate_text,
        number=_short_number,
        exact=exact_number,
        shell=_shell_argument,
        image=_image_attributes,
    )
    return templates


def rate_text(rho: float | None) -> str:
    """Format a proven rate, rounded up so that it stays an upper bound, or "none" for no rate."""
    return "none" if rho is None else rounded_up(rho)


def _short_number(value: float) -> str:
    """Format with four significant digits, or with seven from 1000 on, to avoid an exponent."""
    return f"{value:.4g}" if value < _MORE_DIGITS_FROM else f"{value:.7g}"


def _shell_argument(value: object) -> str:
    return shlex.quote(printable(str(value)))


def _image_attributes(picture: Picture) -> dict[str, Any]:
    """Return the attributes of an <img> tag that embeds the picture as a data URL."""
    width, height = struct.unpack(">II", picture.png[_PNG_SIZE])
    source = f"data:image/png;base64,{base64.b64encode(picture.png).decode()}"
    return {"alt": picture.description, "width": width, "height": height, "src": source}
