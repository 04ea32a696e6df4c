"""Make a folder that every user of an installation can load code from."""

from __future__ import annotations

import errno
import os
from pathlib import Path

from cloud_detect.runtime import cache


def make_shared_folder(folder: Path) -> None:
    """Make a folder that others can read and will trust, or raise `OSError` with the reason."""
    if not cache.is_administrator(os.geteuid()):
        raise PermissionError(errno.EPERM, "others load code only from root or the owner of the installed package")
    for path in (*reversed(folder.parents), folder):
        if not path.exists():
            path.mkdir()
            path.chmod(0o755)  # Whatever the umask.
    # A folder that was there before may hold other things, so its mode is the administrator's to change.
    status = folder.stat()
    if not folder.is_dir():
        raise NotADirectoryError(errno.ENOTDIR, os.strerror(errno.ENOTDIR))
    if not cache.is_protected(status):
        raise PermissionError(errno.EPERM, "other users can write it; make it yours, with mode 755")
    if not status.st_mode & 0o011:
        raise PermissionError(errno.EPERM, "other users cannot read it; give it mode 755")
    if not os.access(folder, os.W_OK):
        raise PermissionError(errno.EACCES, os.strerror(errno.EACCES))
