"""Where output goes, and what a failed write leaves."""

import json
import os
import resource
import stat
import subprocess
import sys
import threading
from contextlib import contextmanager

import pytest

from pdla_core import OnlineCoveringLP
from pdla_core.storage.files import write_bytes

pytestmark = pytest.mark.quick


@contextmanager
def disk_full_after(size):
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, limits[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)


@pytest.mark.parametrize("link", [None, os.symlink, os.link])
def test_a_failed_write_leaves_the_old_file(write, link):
    path = kept = write("kept", "old")
    if link:
        link(kept, path := kept.with_name("kept too"))
    with pytest.raises(OSError, match="kept"), disk_full_after(1000):
        write_bytes(path, b"new" * 1000)
    assert kept.read_text() == "old" and set(path.parent.iterdir()) == {kept, path}


@pytest.mark.parametrize("link", [os.symlink, os.link])
@pytest.mark.parametrize("content", [b"", b"ab", b"longer than before"])
def test_links_are_written_in_place(write, link, content):
    target = write("target", "before")
    link(target, path := target.with_name("link"))
    inode = target.stat().st_ino
    write_bytes(path, content)
    assert target.read_bytes() == content and path.samefile(target) and target.stat().st_ino == inode


def test_a_checkpoint_behind_a_symbolic_link_is_still_replaced_atomically(write):
    target = write("target", "before")
    (path := target.with_name("link")).symlink_to(target)
    with open(target) as old:
        OnlineCoveringLP([1]).save(path)
        assert old.read() == "before"
    assert path.is_symlink() and OnlineCoveringLP.load(target).result().cost == 0


def test_a_pipe_stays_a_pipe(tmp_path):
    os.mkfifo(path := tmp_path / "pipe")
    threading.Thread(target=write_bytes, args=(path, b"through"), daemon=True).start()
    assert path.read_bytes() == b"through" and path.is_fifo()


@pytest.mark.parametrize(("name", "mode"), [("/dev/stdout", "a"), ("/dev/fd/1", "w")])
def test_output_to_a_redirected_standard_output(write, name, mode):
    log, edges = write("log", ""), write("edges", "1 2\n")
    with open(log, mode) as stream:
        print("earlier", file=stream, flush=True)
        command = [sys.executable, "-m", "pdla_cli", "solve", edges, "--json", "--output", name]
        subprocess.run(command, stdout=stream, check=True)
    earlier, saved, report = log.read_text().splitlines()
    assert (
        earlier == "earlier" and json.loads(saved)["advice"] == [[1, 1]] and json.loads(report)["cost"] == 1
    )


@pytest.mark.parametrize("mode", [0o600, 0o640, 0o400, 0o666])
def test_a_temporary_file_is_never_more_readable_than_the_old_one(write, monkeypatch, mode):
    path, seen, real_open = write("secret", "old"), [], os.open
    path.chmod(mode)

    def watched(name, *arguments):
        descriptor = real_open(name, *arguments)
        seen.extend([stat.S_IMODE(os.fstat(descriptor).st_mode)] if str(name).endswith(".tmp") else [])
        return descriptor

    monkeypatch.setattr(os, "open", watched)
    write_bytes(path, b"new")
    assert [first & ~mode for first in seen] == [0] and stat.S_IMODE(path.stat().st_mode) == mode


def test_a_link_to_the_instance_is_not_written_over(pdla, write):
    edges = write("edges", "1 2\n")
    os.link(edges, link := edges.with_name("other"))
    assert "already uses" in pdla("solve", edges, "--output", link).err and edges.read_text() == "1 2\n"
