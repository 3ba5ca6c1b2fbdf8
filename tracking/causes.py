"""Why a store failed, in one line that keeps the cause."""

MAX_LENGTH = 600


def cause_of(error: BaseException) -> str:
    """MLflow wraps an error in several layers of text, and the cause is in the innermost."""
    telling, seen = error, set()
    link: BaseException | None = error
    while link is not None and id(link) not in seen:
        seen.add(id(link))
        if isinstance(link, OSError):
            telling = link
        elif isinstance(original := getattr(link, "orig", None), Exception):
            telling = original  # the driver's, without SQLAlchemy's copy of the statement
            break
        link = link.__cause__ or link.__context__
    if isinstance(telling, OSError) and telling.strerror:
        return f"{telling.strerror}: {telling.filename}" if telling.filename else telling.strerror
    return str(telling) or type(telling).__name__


def one_line(message: str) -> str:
    """A long message, such as a proxy's web page, loses its middle: either end may tell."""
    line, half = " ".join(message.split()), MAX_LENGTH // 2
    return line if len(line) <= MAX_LENGTH else f"{line[:half]} … {line[-half:]}"
