"""Write a file so that it is either whole or untouched, without replacing what must stay."""

import os
import secrets
import stat
import sys
from contextlib import suppress
from pathlib import Path

FilePath = str | os.PathLike[str]


def write_bytes(path: FilePath, content: bytes, *, through_links: bool = False) -> None:
    """An ordinary file is replaced atomically. Devices, pipes, descriptors and links are written in place.

    With `through_links`, the file that a symbolic link leads to is replaced atomically too.
    """
    try:
        _write(Path(path), content, through_links)
    except OSError as error:
        raise OSError(error.errno, error.strerror or str(error), os.fspath(path)) from None


def write_text(path: FilePath, text: str) -> None:
    write_bytes(path, text.encode(errors="backslashreplace"))


def _write(path: Path, content: bytes, through_links: bool) -> None:
    old = path.stat() if path.exists() else None
    if (descriptor := _descriptor(path)) is not None:  # Opening it again would lose its position.
        sys.stdout.flush()
        with open(descriptor, "wb", closefd=False) as stream:
            stream.write(content)
    elif old is not None and not stat.S_ISREG(old.st_mode):
        path.write_bytes(content)
    elif old is not None and (old.st_nlink > 1 or (path.is_symlink() and not through_links)):
        _overwrite(path, content, old.st_size)
    else:
        _replace(path.resolve(), content, old)


def _descriptor(path: Path) -> int | None:
    """Return the descriptor of this process that a path such as /dev/stdout or /dev/fd/3 stands for."""
    folders = {os.path.realpath(folder) for folder in ("/dev/fd", "/proc/self/fd")}
    for _ in range(40):
        if path.name.isdecimal() and os.path.realpath(path.parent) in folders:
            return int(path.name)
        if not path.is_symlink():
            break
        path = path.parent / path.readlink()
    return None


def _overwrite(path: Path, content: bytes, size: int) -> None:
    """The part past the old end goes first, so that a full disk leaves the old content whole."""
    try:
        with open(path, "ab") as stream:
            stream.write(content[size:])
    except OSError:
        with suppress(OSError):
            os.truncate(path, size)
        raise
    with open(path, "r+b") as stream:
        stream.write(content[:size])
        stream.truncate(len(content))
        _sync(stream.fileno())


def _replace(target: Path, content: bytes, old: os.stat_result | None) -> None:
    temporary = target.with_name(f".{target.name[:100]}.{secrets.token_hex(4)}.tmp")
    mode = 0o666 if old is None else old.st_mode & 0o600  # Private, until it has the old file's group.
    try:
        with open(temporary, "xb", opener=lambda name, flags: os.open(name, flags, mode)) as stream:
            stream.write(content)
            stream.flush()
            if old is not None:
                _inherit(temporary, old)
            _sync(stream.fileno())
        os.replace(temporary, target)
    finally:
        temporary.unlink(missing_ok=True)
    if os.name == "posix":
        folder = os.open(target.parent, os.O_RDONLY)
        try:
            _sync(folder)
        finally:
            os.close(folder)


def _inherit(temporary: Path, old: os.stat_result) -> None:
    """Take over the owner and the permissions. If the group cannot be kept, it gets no rights."""
    if hasattr(os, "chown"):
        for owner in ((-1, old.st_gid), (old.st_uid, -1)):
            with suppress(OSError):
                os.chown(temporary, *owner)
    same_group = temporary.stat().st_gid == old.st_gid
    temporary.chmod(stat.S_IMODE(old.st_mode) & ~(0 if same_group else stat.S_IRWXG))


def _sync(descriptor: int) -> None:
    if sys.platform == "darwin":  # There, fsync leaves the data in the drive's own cache.
        import fcntl

        with suppress(OSError):
            fcntl.fcntl(descriptor, fcntl.F_FULLFSYNC)
            return
    os.fsync(descriptor)
