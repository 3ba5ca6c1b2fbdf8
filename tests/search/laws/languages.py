"""Run the exported source code of a tuning law in its own language, in a fresh process."""

import shutil
import subprocess
import sys

import pytest

from tests.paths import ROOT

JULIA = ROOT / ".julia/bin/julia"  # from `make julia`
TOOLS = {"python": sys.executable, "c": "cc", "matlab": "octave"}
TOOLS["julia"] = str(JULIA) if JULIA.exists() else "julia"


def run(command, folder):
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True, timeout=300)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def run_with(language, source, script, folder):
    """Run a script that uses the exported source in a fresh process, and return its output."""
    if language == "python":
        (folder / "tune.py").write_text(source)
        script = f"exec(open('tune.py').read())\n{script}"
        return run([sys.executable, "-I", "-S", "-c", script], folder)
    if language == "c":
        program = f"{source}#include <stdio.h>\nint main(void) {{\n{script}}}\n"
        (folder / "tune.c").write_text(program)
        flags = ["-std=c99", "-pedantic", "-Wall", "-Wextra", "-Werror", "-Wno-trigraphs"]
        run(["cc", *flags, "tune.c", "-o", "tune", "-lm"], folder)
        return run([folder / "tune"], folder)
    if language == "matlab":
        (folder / "tune.m").write_text(source)
        return run(["octave", "--no-gui", "--norc", "--quiet", "--eval", script], folder)
    (folder / "tune.jl").write_text(f"{source}\n{script}")
    return run([TOOLS["julia"], "--startup-file=no", "--compile=min", "tune.jl"], folder)


def call_tune(language, source, calls, results, folder, returned=None):
    """Return what the exported function `tune` gives for each call, or [] where it refuses one."""
    if not shutil.which(TOOLS[language]):
        pytest.skip(f"needs {TOOLS[language]}")
    arguments = [", ".join(map(repr, call)) for call in calls]
    pointers = ", ".join(f"y + {i}" for i in range(results))
    shown = f'for (int i = 0; i < {results}; i++) printf("%.17g ", y[i]);'
    line = {
        "python": "try: print(*tune(ARGUMENTS))\nexcept ValueError: print()",
        "c": f'{{ double y[9]; if (tune(ARGUMENTS, {pointers}) >= 0) {{{shown}}} puts(""); }}',
        "matlab": "try y = cell(1, nargout('tune')); [y{:}] = tune(ARGUMENTS); "
        f"printf('%.17g ', y{{1:min(end, {returned or results})}}); end; disp('');",
        "julia": 'try print(join(tune(ARGUMENTS), " ")) catch end; println()',
    }[language]
    script = "\n".join(line.replace("ARGUMENTS", each) for each in arguments)
    output = run_with(language, source, script, folder)
    return [[float(word) for word in line.split()] for line in output.splitlines()]
