"""A file that is replaced ends as the old one or the new one, and stays what it was."""

import os
import resource
import stat
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

from certifier.support.files import remove_drafts, write_atomically, write_together


def contents(folder):
    return {file.name: file.read_text() for file in folder.iterdir()}


@pytest.fixture
def folder(tmp_path):
    for name in ("proof", "result", "stale"):
        (tmp_path / name).write_text("old")
    return tmp_path


def test_a_write_that_does_not_fit_leaves_all_the_old_files(folder):
    before = contents(folder)
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (1000, limits[1]))
    try:
        with pytest.raises(OSError, match="result'"):
            write_together(
                {folder / "proof": "new", folder / "result": "x" * 2000}, folder.glob("*")
            )
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert contents(folder) == before


def test_an_interrupt_between_two_renamings_leaves_all_the_new_files(folder, monkeypatch):
    rename = Path.replace

    def rename_and_interrupt(draft, target):
        rename(draft, target)
        if target.name == "proof":
            raise KeyboardInterrupt

    monkeypatch.setattr(Path, "replace", rename_and_interrupt)
    with pytest.raises(KeyboardInterrupt):
        write_together({folder / "proof": "new", folder / "result": b"new"}, folder.glob("*"))
    assert contents(folder) == {"proof": "new", "result": "new"}


def test_a_link_is_followed_and_permissions_are_kept(folder):
    (folder / "result").chmod(0o600)
    (folder / "link").symlink_to("result")
    write_atomically(folder / "link", "new")
    assert (folder / "link").is_symlink() and (folder / "result").read_text() == "new"
    assert stat.S_IMODE((folder / "result").stat().st_mode) == 0o600


def test_a_pipe_is_written_to_and_not_replaced(tmp_path):
    os.mkfifo(tmp_path / "pipe")
    with ThreadPoolExecutor() as threads:
        received = threads.submit((tmp_path / "pipe").read_text)
        write_atomically(tmp_path / "pipe", "text")
    assert received.result() == "text" and (tmp_path / "pipe").is_fifo()


def test_a_folder_is_refused_by_its_name(tmp_path):
    with pytest.raises(IsADirectoryError, match=tmp_path.name):
        write_atomically(tmp_path, "text")


def test_threads_that_write_one_file_of_the_longest_name_leave_one_whole_version(tmp_path):
    file = tmp_path / ("n" * 255)
    versions = [letter * 100_000 for letter in "abcdefgh" * 4]
    with ThreadPoolExecutor(8) as threads:
        list(threads.map(lambda text: write_atomically(file, text), versions))
    assert file.read_text() in versions and list(tmp_path.iterdir()) == [file]


def test_the_draft_of_a_killed_write_is_removed(folder, monkeypatch):
    before = contents(folder)
    with monkeypatch.context() as killed:
        killed.setattr(Path, "replace", lambda *_: None)
        killed.setattr(Path, "unlink", lambda *_: None)
        write_atomically(folder / "result", "new")
    assert len(contents(folder)) == len(before) + 1
    remove_drafts(folder)
    assert contents(folder) == before
