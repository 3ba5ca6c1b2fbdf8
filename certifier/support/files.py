"""Read text files in any Unicode encoding, and write files atomically."""

import codecs
import errno
import os
import secrets
import shutil
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path

from certifier.support.errors import InputError

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_DRAFT_NAME_LENGTH = 50  # of the file's own name, which may already be as long as names can be


def marked_encoding(data: bytes) -> str:
    """Return the encoding that the data's byte-order mark declares, or UTF-8 without a mark."""
    for mark, encoding in _BYTE_ORDER_MARKS:
        if data.startswith(mark):
            return encoding
    return "utf-8-sig"


def read_text(path: Path, max_bytes: int) -> str:
    """Return the text of a Unicode file, without a byte-order mark and with Unix line ends.

    Raise InputError if the file is unreadable, is not text, or has more than `max_bytes` bytes.
    """
    try:
        with path.open("rb") as file:
            data = file.read(max_bytes + 1)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from error
    if len(data) > max_bytes:
        raise InputError(f"{path} is larger than the limit of {max_bytes:,} bytes")
    try:
        text = data.decode(marked_encoding(data))
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise InputError(f"{path}, line {line}: not UTF-8 text; save the file as UTF-8") from error
    if "\0" in text:
        raise InputError(f"{path} is not UTF-8 text; save the file as UTF-8")
    return text.replace("\r\n", "\n").replace("\r", "\n")


@contextmanager
def naming(path: Path) -> Iterator[None]:
    """Add the path to any OSError of the `with` block. A failed write does not name its file."""
    try:
        yield
    except OSError as error:
        raise OSError(error.errno, error.strerror, str(path)) from error


def write_atomically(path: Path, content: str | bytes) -> None:
    """Replace the file in one step, so that a crash leaves the old content or the new."""
    write_together({path: content})


def write_together(contents: Mapping[Path, str | bytes], stale: Iterable[Path] = ()) -> None:
    """Replace several files that belong together, in the given order, and then delete the `stale`.

    Each is first written whole under another name. So a full disk or Ctrl-C leaves all the old
    files or all the new ones, and a crash leaves each file old or new. As with `open`, a link is
    followed, a file keeps its permissions, and a read-only file is refused.
    """
    obsolete = [path for path in stale if path not in contents]
    drafts: dict[Path, Path] = {}  # by the file that each will replace
    try:
        for path, content in contents.items():
            data = content.encode() if isinstance(content, str) else content
            with naming(path):
                if path.exists() and not path.is_file():  # a device or a pipe must stay one
                    path.write_bytes(data)
                    continue
                target = Path(os.path.realpath(path))
                drafts[target] = _draft_path(target)
                _write_draft(drafts[target], target, data)
        try:
            _put_in_place(drafts, obsolete)
        except KeyboardInterrupt:
            _put_in_place(drafts, obsolete)
            raise
    finally:
        for draft in drafts.values():
            with suppress(OSError):  # as a rule it has been renamed
                draft.unlink()


def remove_drafts(folder: Path) -> None:
    """Delete what killed writes have left in a folder, in which nothing else may be writing."""
    for draft in folder.rglob(".*.[0-9]*.tmp"):
        draft.unlink()


def _draft_path(target: Path) -> Path:
    """Return a hidden name beside the file, which no other process or thread will choose."""
    return target.with_name(f".{target.name[:_DRAFT_NAME_LENGTH]}.{secrets.randbits(64)}.tmp")


def _write_draft(draft: Path, target: Path, data: bytes) -> None:
    target.parent.mkdir(parents=True, exist_ok=True)
    if target.exists() and not os.access(target, os.W_OK):
        raise PermissionError(errno.EACCES, os.strerror(errno.EACCES))
    with draft.open("xb") as file:
        with suppress(OSError):  # the file is new, or its file system has no permissions
            shutil.copymode(target, draft)
        file.write(data)
        file.flush()
        os.fsync(file.fileno())


def _put_in_place(drafts: Mapping[Path, Path], obsolete: Iterable[Path]) -> None:
    """Rename each draft to its file and delete the obsolete files, or finish doing so."""
    for target, draft in drafts.items():
        if draft.exists():
            with naming(target):
                draft.replace(target)
    for path in obsolete:
        path.unlink(missing_ok=True)
