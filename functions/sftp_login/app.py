"""Tells Transfer Family who may log in by SFTP, and to which folders."""

from tradedock.handlers import coldstart

with coldstart.loading():
    from tradedock.handlers.sftp import handle_login

handler = handle_login
