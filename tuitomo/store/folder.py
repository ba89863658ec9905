"""A project's folder: its files, and the lock that lets only one process write them."""

import errno
import os
from pathlib import Path

from tuitomo.store.disk import folder_has_gone
from tuitomo.store.journal import Journal
from tuitomo.store.manifest import Manifest
from tuitomo.store.records import RECORDS
from tuitomo.survey.errors import InputError
from tuitomo.survey.system import cannot_write

LOCK_WAIT_SECONDS = 0.3  # time enough to clear a lock file whose owner has ended


def is_project(path: Path) -> bool:
    """Whether a folder has a project.toml or a journal. Either is enough to open the project."""
    return any((path / name).exists() for name in ("project.toml", "journal.log"))


def _has_locks(file: Path) -> bool:
    """Whether the file's drive has the system's locks. It is not known to lack them where there is no flock."""
    try:
        import fcntl
    except ImportError:
        return True
    with file.open("ab") as opened:
        try:
            fcntl.flock(opened, fcntl.LOCK_SH | fcntl.LOCK_NB)
        except OSError as error:
            return error.errno not in (errno.ENOLCK, errno.ENOTSUP, errno.EOPNOTSUPP, errno.ENOSYS)
    return True


class Folder:
    """The manifest, journal and write lock of one project.

    Nothing is created until `prepare` is called, so a refused first import leaves nothing behind.
    """

    def __init__(self, path: Path, write: bool) -> None:
        from filelock import BaseFileLock, FileLock  # slow to import

        if path.exists() and not path.is_dir():
            raise InputError("this is a file, and a project is a folder", "Name a project's folder", file=path)
        self.path = path
        self.manifest = Manifest(path / "project.toml")
        self.journal = Journal(path / "journal.log")
        self.existed = is_project(path)
        self.read_only = "" if write else "it was opened for reading"  # why it cannot be written; empty if it can
        self.locked_out = False  # whether that is only because another process was writing it
        self.fault = ""  # describes any damage that a writer would make worse
        self._lock: BaseFileLock = FileLock(path / ".lock", thread_local=False)
        self._prepared = False
        self._identity = path.stat() if self.existed else None
        if self.existed and write:
            self.manifest.read()  # refuses a newer format before the lock file is made
            self._acquire()

    def _acquire(self) -> None:
        """Take the lock, or set `read_only` to the reason. The system frees the lock however the process ends.

        On a network drive with no locks, the lock is a file that names its owner. It clears itself if that has ended.
        """
        if link := next((name for name in (".lock", "journal.log", "arrays") if (self.path / name).is_symlink()), None):
            self.read_only = f"its {link} is a link, which could lead out of the folder"
            return
        remedy = ""
        try:
            if not _has_locks(self.path / ".lock"):
                from filelock import SoftFileLock

                self._lock = SoftFileLock(self.path / ".owner", thread_local=False)
                remedy = " (if none has, on any machine, delete the file .owner in it)"
            self._lock.acquire(timeout=LOCK_WAIT_SECONDS * bool(remedy))
        except TimeoutError:
            self.read_only = f"another tuitomo has it open{remedy}"
            self.locked_out = True
        except OSError:
            self.read_only = "its folder cannot be written"

    def prepare(self) -> None:
        """Make the folder ready to write, creating it if need be, or raise `InputError` to say why it cannot be."""
        if self.fault:
            remedy = "Correct that, or run `tuitomo check --restore`"
            raise InputError(f"the project is read-only, as {self.fault}", remedy, file=self.path)
        self.check_in_place()
        if self._prepared:
            return
        try:
            if not self.existed and not self.read_only:
                self.path.mkdir(parents=True, exist_ok=True)
                self._identity = self.path.stat()
                self._acquire()
                if self.journal.path.exists():
                    self.read_only = self.read_only or "another tuitomo has just created it"
                    self.locked_out = True
            if self.read_only:
                cause = f"the project is read-only, as {self.read_only}"
                raise InputError(cause, "Put that right, and open the project again", file=self.path)
            if not self.existed:
                self.manifest.write({table: {} for table in RECORDS}, 0)
            self.journal.drop_unfinished()
        except OSError as error:
            raise cannot_write(self.path, error) from None
        self._prepared = True

    def check_in_place(self) -> None:
        """Raise `InputError` if the folder has been moved or removed since it was opened."""
        if self._identity and not (self.path.is_dir() and os.path.samestat(self._identity, self.path.stat())):
            raise folder_has_gone(self.path)

    def close(self) -> None:
        """Release the lock. The folder is read-only from then on."""
        self._lock.release(force=True)
        self.read_only = "it has been closed"
        self.locked_out = False
        self._prepared = False
