"""Compilers that are broken, hang, or have awkward names. Each is a script around the real one."""

import os
import shlex
import shutil
import tempfile
import time

import psutil
import pytest

from certifier import InputError
from search.tuning import check, tune_qp
from search.tuning.qp.check.findings import CheckCaveat
from search.tuning.qp.findings import IN_C, IN_PLAIN_OSQP
from search.tuning.qp.runtime import compiler
from search.tuning.qp.runtime.backends import Backend, open_solver
from search.tuning.qp.runtime.compiler import CompilerError, find_compiler
from tests.commands import run_in_process
from tests.search.tuning.qp import controller

REAL = shutil.which("cc")
pytestmark = pytest.mark.skipif(not REAL or os.name == "nt", reason="needs a C compiler")

STUB = "echo 'xcrun: error: invalid active developer path' >&2; exit 1"
WORKS = f'exec {shlex.quote(REAL or "cc")} "$@"'
OUTPUT = 'for out in "$@"; do :; done'  # the last argument
FAILS_ON_OSQP = f'case "$*" in *probe*) {WORKS};; esac; echo "error: out of memory" >&2; exit 1'
QUICK = {"tolerance": 1e-3, "trials": 4, "workers": 0}
STEPS = [controller.at([k / 3, 1 - k / 4]) for k in range(6)]


def script(path, body):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(f"#!/bin/sh\n{body}\n")
    path.chmod(0o755)
    return path


def making(program):
    """A compiler all of whose programs are this shell script."""
    return f'{OUTPUT}; printf \'#!/bin/sh\\n{program}\\n\' > "$out"; chmod +x "$out"'


@pytest.fixture
def use(tmp_path, monkeypatch):
    return lambda body: monkeypatch.setenv("CC", str(script(tmp_path / "mycc", body)))


@pytest.fixture(scope="module")
def for_float(tmp_path_factory):
    out = tmp_path_factory.mktemp("float") / "it's out"
    return tune_qp(STEPS, precision="single", out=out, **QUICK)


@pytest.mark.parametrize(
    ("body", "cause"),
    [
        (STUB, "invalid active developer path"),
        ("exit 3", "exit code 3"),
        ("exit 0", "writes no object file"),
        (f'case "$*" in *" -c "*) {WORKS};; esac; echo "ld: no libm" >&2; exit 1', "no libm"),
        (f'{OUTPUT}; echo for another machine > "$out"; chmod +x "$out"', "cannot be run"),
        (making("exit 4"), "exit code 4"),
        (making("echo hello"), "wrong answer"),
    ],
)
def test_a_compiler_must_compile_link_and_run(use, body, cause):
    use(body)
    with pytest.raises(CompilerError, match=cause):
        find_compiler()


def has_ended(pid):
    try:
        return psutil.Process(pid).status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def test_a_compiler_that_hangs_is_ended_with_its_children(use, monkeypatch, tmp_path):
    monkeypatch.setattr(compiler, "_QUICK_SECONDS", 2)
    use(f"sleep 600 & echo $! > {shlex.quote(str(tmp_path / 'pid'))}; wait")
    with pytest.raises(CompilerError, match="did not end within 2 seconds"):
        find_compiler()
    child = int((tmp_path / "pid").read_text())
    assert any(has_ended(child) or time.sleep(0.1) for _ in range(300))


@pytest.mark.parametrize(
    "command",
    [
        "",
        "  ",
        "./mycc",
        "./mycc -g",
        "env ./mycc -DA='b c'",
        "sh mycc",
        "{}/o'brien's tools/cc",
        "{}/o'brien/cc -g",
        '"{}/o\'brien/cc" -g',
    ],
)
def test_cc_may_be_written_in_many_ways(command, tmp_path, monkeypatch):
    for name in ("mycc", "o'brien's tools/cc", "o'brien/cc"):
        script(tmp_path / name, f"touch used; {WORKS}")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("CC", command.format(tmp_path))
    find_compiler()
    assert (tmp_path / "used").exists() == bool(command.strip())


def test_a_broken_cc_on_the_path_gives_way_to_gcc(tmp_path, monkeypatch):
    script(tmp_path / "cc", STUB)
    script(tmp_path / "gcc", WORKS)
    monkeypatch.delenv("CC", raising=False)
    monkeypatch.setenv("PATH", str(tmp_path), prepend=os.pathsep)
    assert find_compiler().command == ("gcc",)


def test_another_compiler_builds_osqp_again_wherever_the_files_are(
    tuning, instances, tmp_path, monkeypatch
):
    def iterations():
        with open_solver(Backend.DOUBLE_C, tuning.to_python(), matrices_vary=False) as solve:
            return solve(instances[0]).iterations

    expected = iterations()
    (tmp_path / "it's temporary").mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "it's temporary"))
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("CC", "./mycc")
    script(tmp_path / "mycc", f'echo "$*" >> calls; {WORKS} -O0')
    assert iterations() == iterations() == expected
    assert (tmp_path / "calls").read_text().count("osqp_api.c") == 1

    script(tmp_path / "other" / "mycc", FAILS_ON_OSQP)
    monkeypatch.chdir(tmp_path / "other")
    with pytest.raises(CompilerError, match="out of memory"):
        iterations()


def failing_on_link(number, path):
    """A compiler that works until it has linked so many solvers."""
    count = shlex.quote(str(path))
    fail = f"echo >> {count}; [ $(wc -l < {count}) -ge {number} ] && exit 1"
    return f'case "$*" in *serve.c*) {fail};; esac; {WORKS} -O0'


DYING_SOLVER = f'case "$*" in *serve.c*) {making("exit 0")}; exit;; esac; {WORKS} -O0'


@pytest.mark.parametrize("body", [STUB, FAILS_ON_OSQP, DYING_SOLVER])
def test_a_tuning_in_double_goes_on_without_c_and_says_so_once(use, body, capsys):
    use(body)
    tuning = tune_qp(STEPS, **QUICK)
    assert all(IN_C not in each.further for each in tuning.all_measurements.values())
    assert IN_PLAIN_OSQP in tuning.measurements["tuned"].further and "Answer:" in str(tuning)
    assert capsys.readouterr().err.count("generated C is not measured") == 1


def test_a_compiler_that_fails_half_way_leaves_no_half_column(use, tmp_path, capsys):
    use(failing_on_link(2, tmp_path / "links"))
    tuning = tune_qp(STEPS, **QUICK | {"trials": 40})
    assert all(IN_C not in each.further for each in tuning.all_measurements.values())
    assert capsys.readouterr().err.count("generated C is not measured") == 1


@pytest.mark.parametrize(("command", "cause"), [("{}", "developer path"), ('cc "-g', "quotation")])
def test_a_tuning_for_float_is_refused_before_any_work(command, cause, tmp_path, monkeypatch):
    monkeypatch.setenv("CC", command.format(script(tmp_path / "mycc", STUB)))
    with pytest.raises(InputError, match=cause) as refusal:
        tune_qp(STEPS, precision="single", out=tmp_path / "out", **QUICK)
    assert "\n" not in str(refusal.value) and not (tmp_path / "out").exists()


def test_a_tuning_for_float_ends_in_one_line_if_the_compiler_fails_later(use, for_float):
    use(FAILS_ON_OSQP)
    instance = for_float.out / "instance.npz"
    flags = ["--problem", "qp", "--precision", "single", "--trials", "4", "--workers", "0"]
    out = for_float.out.parent / "new"
    done = run_in_process("search.tune", instance, *flags, "--out", out, code=1)
    assert "out of memory" in done.stderr.splitlines()[-1]
    use(f"{WORKS} -O0")
    assert "float C" in run_in_process("search.tune", instance, *flags, "--out", out).stdout


@pytest.mark.parametrize("body", [STUB, FAILS_ON_OSQP])
def test_a_check_goes_on_in_double_and_says_so(for_float, use, body, capsys):
    assert "float C" in check(for_float.out, STEPS).scope
    use(body)
    found = check(for_float.out, STEPS)
    assert (
        found.caveats == [CheckCaveat.NO_COMPILER, CheckCaveat.NOT_NEW]
        and "in the module" in found.scope
    )
    assert capsys.readouterr().err.count("the C compiler") == 1
