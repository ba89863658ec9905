"""Opening and closing a `Project`: the base of all its groups of steps."""

from pathlib import Path
from typing import Self
from weakref import WeakKeyDictionary, WeakSet

from tuitomo.api.arguments import Warner, path_of
from tuitomo.api.values import PathLike
from tuitomo.store import project as stored

# For each stored project that this process has open, the public objects that use it.
_USERS: WeakKeyDictionary[stored.Project, WeakSet["OpenProject"]] = WeakKeyDictionary()


def _for_writing(folder: Path) -> stored.Project:
    """Open a folder for writing, or share the project by which this process already writes to it.

    A notebook's cell that is run again must not find the folder locked by its own last run.
    """
    for held in [held for held in _USERS if held.path == folder]:
        held.release_if_replaced()
        if not held.read_only:
            return held
    return stored.Project(folder)


class OpenProject:
    """A stored project that is held open, with its lock, until it is closed."""

    def __init__(self, path: PathLike | None = None, *, write: bool = True) -> None:
        if path is None:
            self._project = stored.Project()
        else:
            folder = path_of(path).resolve()
            self._project = _for_writing(folder) if write else stored.Project.existing(folder, write=False)
        _USERS.setdefault(self._project, WeakSet()).add(self)
        self._pass_on_notices()

    def _pass_on_notices(self) -> None:
        while self._project.notices:
            Warner().warn(self._project.notices.pop(0))

    def close(self) -> None:
        """Let others write to the project. Its runs can still be read."""
        users = _USERS.get(self._project, WeakSet())
        users.discard(self)
        if not users:
            self._project.close()
        self._pass_on_notices()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_exception: object) -> None:
        self.close()
