"""Turn an exception from MLflow or a database into one line that still names the cause."""

MAX_LINE_LENGTH = 600


def describe_cause(error: BaseException) -> str:
    """Return the message of the error's root cause, without the text that MLflow wraps it in."""
    cause = _root_cause(error)
    if isinstance(cause, OSError) and cause.strerror:
        if cause.filename:
            return f"{cause.strerror}: {cause.filename}"
        return cause.strerror
    return str(cause) or type(cause).__name__


def _root_cause(error: BaseException) -> BaseException:
    """Return the most informative exception in the chain that led to `error`.

    That is the database driver's error if there is one, else the innermost OSError, and else
    `error` itself.
    """
    cause = error
    seen = set()
    link: BaseException | None = error
    while link is not None and id(link) not in seen:
        seen.add(id(link))
        if isinstance(link, OSError):
            cause = link
        else:
            # SQLAlchemy's own message would quote the whole statement.
            driver_error = getattr(link, "orig", None)
            if isinstance(driver_error, Exception):
                return driver_error
        link = link.__cause__ or link.__context__
    return cause


def one_line(message: str) -> str:
    """Return the message on one line, of about `MAX_LINE_LENGTH` characters at most.

    A long message, such as a proxy's web page, loses its middle: the cause may be at either end.
    """
    line = " ".join(message.split())
    if len(line) <= MAX_LINE_LENGTH:
        return line
    half = MAX_LINE_LENGTH // 2
    return f"{line[:half]} … {line[-half:]}"
