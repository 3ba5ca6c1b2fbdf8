"""Find a C compiler whose programs run here, and call it with a time limit."""

import contextlib
import os
import re
import shlex
import shutil
import struct
import subprocess
import tempfile
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import psutil

from certifier import WorkError

C_SOURCES = Path(__file__).parent / "templates"

_USUAL_COMPILERS = ("cc", "gcc", "clang")
_QUICK_SECONDS = 30  # the time limit of a step that should take a fraction of a second
_SOURCE_BYTES_PER_SECOND = 20_000  # a hundredth of a usual compiler's speed
# The bytes of this double include a newline and a Ctrl-Z, which a stream in text mode would change.
_PROBE_NUMBER = struct.pack("Q", 0x3FF0_0000_0D0A_1A0A)


class CompilerError(WorkError):
    """The C compiler failed, or a program that it made. The message is a clause with the cause."""


class NoCompilerError(CompilerError):
    """No C compiler is installed, or none under the name in the variable CC."""


@dataclass(frozen=True)
class Compiler:
    """The command of a C compiler. Two are equal only if they also run the same files.

    It runs in the user's working folder, where any relative path in the command starts.
    """

    command: tuple[str, ...]
    files: tuple[tuple[Path, int], ...]  # each that the command names, with its modification time

    @classmethod
    def of(cls, command: Sequence[str]) -> "Compiler":
        files = []
        for word in command:
            path = Path(os.path.realpath(shutil.which(word) or word))
            with contextlib.suppress(OSError):  # a flag names no file
                if path.is_file():
                    files.append((path, path.stat().st_mtime_ns))
        return cls(tuple(command), tuple(files))

    def __str__(self) -> str:
        return f"the C compiler `{' '.join(self.command)}`"

    def make_object(self, source: Path, target: Path, flags: Sequence[str] = ()) -> None:
        self._compile([source], ["-O2", *flags, "-c", "-o", str(target)])
        if not target.exists():
            raise CompilerError(f"{self} writes no object file")

    def make_program(self, inputs: Sequence[Path], folder: Path, flags: Sequence[str] = ()) -> Path:
        """Compile and link sources and object files into a program in `folder`, and return it."""
        program = folder / "program.exe"  # Windows needs that suffix, and others ignore it
        self._compile(inputs, [*flags, "-lm", "-o", str(program)])
        return program

    def try_program(self, program: Path, given: bytes = b"") -> None:
        """Raise CompilerError unless the program starts, writes its input back, and ends."""
        subject = f"a program made by {self}"
        if _output_of([str(program)], subject, _QUICK_SECONDS, given) != given:
            raise CompilerError(f"{subject} gives a wrong answer")

    def _compile(self, inputs: Sequence[Path], flags: Sequence[str]) -> None:
        size = sum(file.stat().st_size for file in inputs)
        seconds = _QUICK_SECONDS + size // _SOURCE_BYTES_PER_SECOND
        _output_of([*self.command, *map(str, inputs), *flags], str(self), seconds)


# For each list of candidates, the one that worked when they were last tried.
_chosen: dict[tuple[Compiler, ...], Compiler] = {}


def find_compiler() -> Compiler:
    """Try the command in the variable CC, or else cc, gcc and clang. Return the first that works.

    If none can compile, link and run a small program, raise CompilerError with the first's fault.
    """
    candidates = _candidates()
    faults = []
    for candidate in candidates:
        try:
            _probe(candidate)
        except CompilerError as fault:
            faults.append(fault)
        else:
            _chosen[candidates] = candidate
            return candidate
    raise faults[0]


def chosen_compiler() -> Compiler:
    """Return what `find_compiler` found, and call it only if the candidates have changed since."""
    return _chosen.get(_candidates()) or find_compiler()


def _candidates() -> tuple[Compiler, ...]:
    given = os.environ.get("CC", "").strip()
    commands = [_words(given)] if given else [[name] for name in _USUAL_COMPILERS]
    found = tuple(Compiler.of(command) for command in commands if shutil.which(command[0]))
    if not found:
        raise NoCompilerError("no C compiler was found" + (f" as `{given}`" if given else ""))
    return found


def _words(command: str) -> list[str]:
    """Split a command as a shell would, except that the program's path need not be quoted."""
    program: list[str] = []
    for end in reversed([word.end() for word in re.finditer(r"\S+", command)]):
        if shutil.which(command[:end]):
            program, command = [command[:end]], command[end:]
            break
    if os.name == "nt":  # where a backslash is part of a path
        command = command.replace("\\", "\\\\")
    try:
        return program + shlex.split(command)
    except ValueError as error:
        cause = str(error).lower()
        raise CompilerError(f"the C compiler's command in CC cannot be read ({cause})") from None


def _probe(compiler: Compiler) -> None:
    with tempfile.TemporaryDirectory() as scratch:
        object_file = Path(scratch, "probe.o")
        compiler.make_object(C_SOURCES / "probe.c", object_file)
        compiler.try_program(compiler.make_program([object_file], Path(scratch)), _PROBE_NUMBER)


def _output_of(command: Sequence[str], subject: str, seconds: float, given: bytes = b"") -> bytes:
    """Run a command on this input. If it fails, raise a CompilerError that calls it `subject`."""
    pipe = subprocess.PIPE
    try:
        process = subprocess.Popen(command, stdin=pipe, stdout=pipe, stderr=pipe)
    except OSError as error:
        raise CompilerError(f"{subject} cannot be run ({error.strerror})") from None
    with process:
        try:
            output, messages = process.communicate(given, timeout=seconds)
        except subprocess.TimeoutExpired:
            raise CompilerError(f"{subject} did not end within {seconds:g} seconds") from None
        finally:
            if process.poll() is None:
                _kill_with_children(process.pid)
    if process.returncode:
        cause = _first_error(messages or output) or f"exit code {process.returncode}"
        raise CompilerError(f"{subject} fails ({cause})")
    return output


def _kill_with_children(pid: int) -> None:
    with contextlib.suppress(psutil.Error):
        parent = psutil.Process(pid)
        for process in [parent, *parent.children(recursive=True)]:
            with contextlib.suppress(psutil.Error):
                process.kill()


def _first_error(messages: bytes) -> str:
    """Return the first line that speaks of an error, or else the first line."""
    lines = messages.decode(errors="replace").strip().splitlines()
    errors = [line for line in lines if "error" in line.lower()]
    return next(iter(errors or lines), "").strip()
