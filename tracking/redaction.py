"""Mask passwords and tokens in text before it is shown or stored."""

import os
import re
from urllib.parse import unquote

MASK = "***"
SECRET_NAME = r"(?:password|passwd|pwd|token|secret|signature|credential|(?:api|access)[_-]?key)s?"

_SECRET_VARIABLES = (
    "MLFLOW_TRACKING_PASSWORD",
    "MLFLOW_TRACKING_TOKEN",
    "DATABRICKS_TOKEN",
    "DATABRICKS_CLIENT_SECRET",
    "RAY_AUTH_TOKEN",
)
_MIN_SECRET_LENGTH = 6  # a shorter secret would match ordinary words and numbers
# A URI's user and password, up to the last @: people leave @, / and spaces in them unescaped.
_USER_INFO = re.compile(
    r"""(?<=://)(?!/)(?:(?!://)\S)*@"""
    r"""|(?<=://)[^\s:/@]*:(?!\d+(?:/|\s\S*\s))(?:(?!://)[^@\n]){0,200}@"""
)
# A secret's name with its = or :, and then its value, which may be quoted.
_ASSIGNMENT = re.compile(
    rf"""((?:{SECRET_NAME}|[?&](?:sig|key|auth))["']?(?:=|%3D|(?<=["']):\s*))"""
    r"""("[^"]*"|'[^']*'|[^\s&;"']+)""",
    re.IGNORECASE,
)
_AUTHORIZATION_HEADER = re.compile(r"""(\bBearer |Authorization["']?: ["']?Basic )[\w.~+/=-]+""")


def redact(text: str) -> str:
    """Return the text with "***" in place of each password or token.

    These are found in URIs, in assignments such as `token=…`, in HTTP authorization headers, and
    as the values of MLflow's, Databricks' and Ray's environment variables for credentials.
    """
    for name in _SECRET_VARIABLES:
        secret = os.environ.get(name, "")
        if len(secret) >= _MIN_SECRET_LENGTH:
            text = text.replace(secret, MASK)
    text = _USER_INFO.sub(f"{MASK}@", text)
    text = _ASSIGNMENT.sub(_mask_assignment, text)
    return _AUTHORIZATION_HEADER.sub(rf"\1{MASK}", text)


def redact_with_password_of(uri: str | None, text: str) -> str:
    """Return the text with its secrets masked, and also the URI's password wherever it appears."""
    text = redact(text)
    match = re.search(r"://[^:/@]*:(?P<password>.+)@", uri or "")
    if match:
        password = match["password"]
        text = text.replace(password, MASK).replace(unquote(password), MASK)
    return text


def _mask_assignment(match: re.Match[str]) -> str:
    name, value = match.groups()
    quote = value[0] if value.startswith(('"', "'")) else ""
    return f"{name}{quote}{MASK}{quote}"
