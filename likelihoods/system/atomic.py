"""Files that appear whole or not at all."""

import os
import secrets
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from lifetest.likelihoods.errors import DataError

type PathLike = str | os.PathLike[str]


def as_path(path: object) -> Path:
    if not isinstance(path, str | os.PathLike):
        raise DataError(f"A file's path is needed, but this is {path!r}.")
    return Path(
        os.path.expanduser(path)
    )  # unlike Path's own method, it leaves a name such as "~fit.nc" alone


def writable(path: PathLike) -> Path:
    """The path, checked before the work whose result it is to hold."""
    target = as_path(path)
    if target.exists() and not target.is_file():
        raise DataError(f"{str(path)!r} cannot be written: it is not a regular file. Give a file's name.")
    if not target.parent.is_dir():
        raise DataError(f"{str(path)!r} cannot be written: its folder does not exist. Create it first.")
    return target.resolve()


@contextmanager
def replacing(path: PathLike) -> Iterator[Path]:
    """A temporary path to write to. On success it takes the place of `path` in one step."""
    target = writable(path)
    temporary = target.with_name(f".{secrets.token_hex(8)}.part")
    try:
        if target.exists():  # so that private contents are never open to more readers than they were
            temporary.touch(target.stat().st_mode & 0o777 | 0o600)
        yield temporary
        with temporary.open("rb+") as file:
            os.fsync(file.fileno())
        if target.exists():
            shutil.copymode(target, temporary)
        os.replace(temporary, target)
    except OSError as error:
        raise DataError(f"{str(path)!r} could not be written: {error.strerror or error}.") from error
    finally:
        temporary.unlink(missing_ok=True)


def write_text(path: PathLike, text: str) -> None:
    with replacing(path) as temporary:
        temporary.write_text(text, encoding="utf-8", errors="backslashreplace", newline="")
