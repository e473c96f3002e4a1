"""What a command is given besides its arguments: files and passwords."""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import IO

from tradedock.cli.printing import printable
from tradedock.cli.progress import no_progress, watching_file
from tradedock.model.verdict import InputError


@contextmanager
def open_input(path: str) -> Iterator[IO[bytes]]:
    """Opens a path, or standard input for `-`. A user may be typing that."""
    with (
        open(sys.stdin.fileno() if path == "-" else path, "rb", closefd=path != "-") as stream,
        no_progress() if stream.isatty() else watching_file(stream.fileno(), printable(path)),
    ):
        yield stream


PASSWORD_VARIABLE = "TRADEDOCK_PASSWORD"


def password_for(user: str, *, confirm: bool = False) -> str:
    if password := os.environ.get(PASSWORD_VARIABLE):
        return password
    if not sys.stdin.isatty():
        raise InputError(f"there is no terminal to ask for {user}'s password at; set {PASSWORD_VARIABLE}")
    import getpass  # Most commands ask for no password.

    try:
        with no_progress():
            password = getpass.getpass(f"Password for {user}: ")
            if confirm and getpass.getpass("Again: ") != password:
                raise InputError("the two passwords differ")
    except EOFError:
        raise InputError("no password was given") from None
    return password
