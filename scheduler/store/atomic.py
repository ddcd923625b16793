"""Atomic changes to the file system: a kill at any moment leaves each either done or not begun."""

import contextlib
import ctypes
import errno
import os
import shutil
from collections.abc import Iterator
from pathlib import Path

from ...worker.errors import InputError, RunError

_NOT_SUPPORTED = (errno.EINVAL, errno.ENOSYS, errno.ENOTSUP, errno.EPERM, errno.EXDEV)


def sync_folder(folder: Path) -> None:
    descriptor = os.open(folder, os.O_RDONLY)
    try:
        with contextlib.suppress(OSError):  # Some network file systems refuse this.
            os.fsync(descriptor)
    finally:
        os.close(descriptor)


def exchange(one: Path, other: Path) -> bool:
    """Swap two names in one step. False where the system or the file system cannot."""
    libc, first, second = ctypes.CDLL(None, use_errno=True), os.fsencode(one), os.fsencode(other)
    if hasattr(libc, "renameat2"):
        result = libc.renameat2(-100, first, -100, second, 2)  # AT_FDCWD, RENAME_EXCHANGE
    elif hasattr(libc, "renamex_np"):
        result = libc.renamex_np(first, second, 2)  # RENAME_SWAP
    else:
        return False
    if result and (code := ctypes.get_errno()) not in _NOT_SUPPORTED:
        raise OSError(code, os.strerror(code), str(other))
    return not result


def replace_folder(new: Path, target: Path, label: str, key: str) -> None:
    """Make `target` hold what `new` holds. Whatever is left at `new`, or beside it, is the caller's to remove.

    Where folders cannot be swapped (NFS, for one), `target` is a link to a hidden folder named by `label`.
    `key` is the file without which a folder counts for nothing.
    """
    if target.exists():
        swapped = not target.is_symlink() and exchange(new, target)
    else:
        probes = [new.with_name("probe-1"), new.with_name("probe-2")]
        for probe in probes:
            probe.mkdir()
        if swapped := exchange(*probes):
            new.rename(target)
    if not swapped:
        _link(new.rename(target.with_name(f".{target.name}-{label}")), target, new.parent, key)
    sync_folder(target.parent)
    for old in target.parent.glob(f".{target.name}-*"):
        if old.resolve() != target.resolve():
            shutil.rmtree(old, ignore_errors=True)


def _link(held: Path, target: Path, scratch: Path, key: str) -> None:
    spare = scratch / "spare"
    spare.unlink(missing_ok=True)
    spare.symlink_to(held.name)
    # Once, in a store that was copied here. overlayfs cannot even rename a folder of a lower layer.
    if target.exists() and not target.is_symlink():
        (target / key).unlink(missing_ok=True)
        shutil.rmtree(target)
    spare.replace(target)


def finish_replacing(target: Path, scratch: Path, key: str) -> None:
    """Complete a `replace_folder` that was killed while a real folder was making way for a link."""
    held = sorted(target.parent.glob(f".{target.name}-*/{key}"))
    if held and not (target / key).exists():
        _link(held[-1].parent, target, scratch, key)


def duplicate(source: Path, target: Path, scratch: Path) -> None:
    """Give `source` the second name `target`, or copy it by way of `scratch` where there are no hard links."""
    try:
        os.link(source, target)
    except OSError:
        shutil.copyfile(source, scratch)
        scratch.replace(target)
    sync_folder(target.parent)


@contextlib.contextmanager
def writing(path: Path) -> Iterator[Path]:
    """A scratch name beside `path`, which takes its place only once it is whole."""
    if path.is_dir():
        raise InputError(str(path), "this is a folder, and a file's name is needed")
    if path.exists() and not path.is_file():  # a device or a pipe
        yield path
        return
    scratch = path.with_name(f".{os.getpid()}-{path.name}")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        yield scratch
        scratch.replace(path)
    except OSError as error:
        raise RunError(f"Cannot write {path}: {error.strerror or error}") from None
    finally:
        with contextlib.suppress(OSError):
            scratch.unlink()
