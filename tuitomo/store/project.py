"""An open project, with its edits, undo and redo. Every edit reaches the journal before anyone sees it."""

import threading
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self, cast

import msgspec

from tuitomo.store.arrays import Arrays, ArrayStore
from tuitomo.store.folder import Folder
from tuitomo.store.journal import Change, Entry, Mark, Put, reverse, standing
from tuitomo.store.manifest import Tables
from tuitomo.store.records import RECORDS
from tuitomo.store.state import State, differences, plain, references, replayed, stored_pick
from tuitomo.survey.errors import InputError
from tuitomo.survey.picks import Pick, Picks
from tuitomo.survey.words import printable


@dataclass(frozen=True)
class Parcel:
    """Some records and the arrays that they need, on their way to another project, perhaps in another process."""

    tables: Tables
    arrays: list[Arrays]


class Project(State):
    """A project's content, and the methods that change it and keep it on disk.

    With no path, the project lives in memory. Edits may come from any thread.
    """

    def __init__(self, path: Path | None = None, *, write: bool = True) -> None:
        super().__init__({table: {} for table in RECORDS}, ArrayStore(path and path / "arrays"))
        self.path = path
        self._folder = path and Folder(path, write)
        self.notices: list[str] = []  # what the user should know of its files
        self.faults: list[str] = []  # the damage that keeps it read-only
        self.editing = threading.RLock()  # hold it to read and then change in one step

        self.revision = 0  # the number of the last journal entry
        self._saved_revision = 0  # the last entry that project.toml includes
        self._lost: dict[tuple[str, str], Any] = {}  # by table and name; see `lost`
        self._undo_stack: list[Entry] = []
        self._redo_stack: list[Entry] = []
        if self._folder:
            try:
                self._load(self._folder)
            except BaseException:
                self._folder.close()
                raise

    @classmethod
    def existing(cls, path: Path, *, write: bool = True) -> Self:
        """Open the project at `path`, or raise `InputError` if there is none."""
        project = cls(path, write=write)
        if not project.exists:
            raise InputError(
                "there is no project here", "Make one with `tuitomo import` or `quick --project`", file=path
            )
        return project

    def _load(self, folder: Folder) -> None:
        """Read project.toml, and replay the journal entries that came after it.

        A mistyped record is shown as the journal last had it, and nothing is written until it is mended.
        """
        (self._tables, self._saved_revision) = folder.manifest.read()
        entries = folder.journal.read()
        self.revision = self._saved_revision
        mistakes = folder.manifest.mistakes
        if mistakes and not (entries or folder.manifest.unread):
            raise mistakes[0]

        earlier = replayed(entries if folder.manifest.unread else (), self.arrays).tables()
        for table, name in folder.manifest.unread:
            self._tables[table] |= {name: earlier[table][name]} if name in earlier[table] else {}
        if entries and entries[-1].number >= self._saved_revision and not folder.journal.damaged:
            self._find_lost(entries, bool(mistakes))

        faults = list(map(str, mistakes))
        for entry in entries:
            for change in entry.changes if entry.number > self._saved_revision else ():
                try:
                    self.apply(change)
                except InputError as error:
                    faults.append(str(error))
            self._remember(entry)

        self.faults = list(dict.fromkeys(faults))
        self.notices += self.faults[:3]
        folder.fault = "project.toml has a mistake" if mistakes else "some picks are damaged" if faults else ""
        if lines := folder.journal.damaged:
            self.notices.append(f"{folder.journal.path}: line {lines[0]} is damaged, and its edit was passed over.")
        self.notices += self._loss_notices

    def _find_lost(self, entries: list[Entry], mistyped: bool) -> None:
        """Find the records that the journal has, and project.toml has under no name.

        They are restored at once if the file has a mistake, or if later edits build on them.
        """
        older = [entry for entry in entries if entry.number <= self._saved_revision]
        if gone := [(table, name) for table, name in standing(older) if name not in self._tables[table]]:
            earlier = replayed(older, self.arrays).tables()
            later = standing(entries[len(older) :])
            for table, name in gone:
                record = earlier[table].get(name)
                # A record under another name was renamed by hand, unless its gather still has this one.
                renamed = record in self._tables[table].values() and name not in self._tables["gathers"]
                if record is None or renamed:
                    continue
                if mistyped or (table, name) in later:
                    self._tables[table][name] = record
                else:
                    self._lost[table, name] = record

    @property
    def lost(self) -> Tables:
        """The records that were deleted from project.toml by hand, or cut off with its end, and not replaced since."""
        found: Tables = {}
        for (table, name), record in self._lost.items():
            if name not in self.tables()[table]:
                found.setdefault(table, {})[name] = record
        return found

    @property
    def _loss_notices(self) -> list[str]:
        """A message that names the lost records, in a list that is empty if there are none."""
        names = [f"{table}.{name}" for table, records in self.lost.items() for name in records]
        listed = ", ".join(names[:4]) + (" and more" if len(names) > 4 else "")
        remedy = "`tuitomo check --restore` brings that back; remove with tuitomo what you do not want"
        return [f"project.toml no longer has {listed}. {remedy}."] if names else []

    @property
    def damage(self) -> list[str]:
        """Messages for the faults and lost records that were found on opening the project."""
        return [*self.faults, *self._loss_notices]

    @property
    def exists(self) -> bool:
        """Whether the project was found on disk, or has had an edit since."""
        return bool(self.revision or (self._folder and self._folder.existed))

    @property
    def read_only(self) -> str:
        """The reason why nothing can be changed, or an empty string if the project can be edited."""
        return self._folder.fault or self._folder.read_only if self._folder else ""

    @property
    def saved(self) -> bool:
        """Whether project.toml includes the whole journal."""
        return self._saved_revision == self.revision

    def take_over(self) -> bool:
        """If another process held the project and has let it go, read it again and hold it. Return whether it did."""
        if not (self._folder and self._folder.locked_out):
            return False
        with self.editing:
            fresh = Project(self.path)
            if fresh.read_only:
                fresh.close()
                return False
            self._folder.close()
            vars(self).update(vars(fresh), editing=self.editing)
        return True

    def writable_folder(self, mending: bool = False) -> Folder:
        """The folder, ready to write, or else an `InputError`. With `mending`, damage does not forbid writing."""
        assert self._folder
        if mending and not self._folder.read_only:
            self._folder.fault = ""
        self._folder.prepare()
        return self._folder

    def forget_steps(self) -> None:
        """Clear the undo and redo history in memory. The journal is left alone."""
        self._undo_stack = []
        self._redo_stack = []

    def commit(self, label: str, *, result: bool = False, **tables: Mapping[str, Any]) -> None:
        """Replace records as one edit: `holes={"F1": record}`, or `picks={"t1": Picks}`. None removes a record.

        `label` names the edit to the user. A `result` is a computed outcome, which undo passes over.
        """
        with self.editing:
            current = self.tables()
            changes = []
            for table, records in tables.items():
                for name, record in records.items():
                    after = self.keep_picks(record) if isinstance(record, Picks) else plain(record)
                    if after is not None:
                        _validate(after, table, name)
                    if (before := plain(current[table].get(name))) != after:
                        changes.append(Put(cast(Any, table), name, before, after))
            self._record("result" if result else "edit", label, list(changes))

    def mark(self, label: str, gather: str, trace: int, pick: Pick) -> None:
        """Change one trace's pick. This writes one line and no array."""
        with self.editing:
            before = stored_pick(self.picks(gather)[trace])
            after = stored_pick(pick)
            self._record("edit", label, [Mark(gather, trace, before, after)] if before != after else [])

    def undo(self) -> Entry | None:
        """Take back the last edit and return it, or return None if there is none."""
        with self.editing:
            return (
                self._repeat("undo", self._undo_stack[-1], reverse(self._undo_stack[-1].changes))
                if self._undo_stack
                else None
            )

    def redo(self) -> Entry | None:
        """Make the last undone edit again and return it, or return None if there is none."""
        with self.editing:
            return (
                self._repeat("redo", self._redo_stack[-1], self._redo_stack[-1].changes) if self._redo_stack else None
            )

    def upcoming(self, kind: str) -> Entry | None:
        """The edit that an "undo" or a "redo" would act on."""
        return next(reversed(self._undo_stack if kind == "undo" else self._redo_stack), None)

    def _repeat(self, kind: str, entry: Entry, changes: list[Change]) -> Entry:
        """Record an undo or a redo of `entry`, unless what it changed has been changed since."""
        if not all(self.allows(change) for change in changes):
            raise InputError(f"Cannot {kind} '{entry.label}': what it changed has been changed again since")
        self._record(kind, entry.label, changes)
        return entry

    def copy(self) -> "Project":
        """A project in memory with the same content and no history, to try things on. It shares the array store."""
        copy = Project()
        with self.editing:
            copy.arrays = self.arrays
            copy._tables = self.tables()
        return copy

    def overlay(self, label: str, parcel: Parcel, alone: Collection[str] = ()) -> None:
        """Commit a parcel's records, in place of any with the same names. The tables in `alone` keep no others."""
        for arrays in parcel.arrays:
            self.arrays.keep(arrays)
        gone = {table: dict.fromkeys(records if table in alone else ()) for table, records in self.tables().items()}
        self.commit(label, result=False, **{table: gone[table] | parcel.tables.get(table, {}) for table in gone})

    def parcel(self, tables: Tables | None = None) -> Parcel:
        """Pack these records, or else all of them, with their arrays."""
        tables = self.tables() if tables is None else tables
        return Parcel(tables, [self.arrays.load(reference) for reference in sorted(references(tables))])

    @contextmanager
    def draft(self, label: str, *, may_be_idle: bool = False) -> Iterator["Project"]:
        """Give a copy in memory whose edits reach this project as one, and only if the block succeeds.

        A read-only project is refused at the start, or with `may_be_idle` only once there is an edit.
        """
        draft = self.copy()
        base = draft.tables()
        if self._folder and self.read_only and not may_be_idle:
            self._folder.prepare()  # say so before the work, not after it
        yield draft
        self.commit(label, result=False, **differences(base, draft.tables()))
        if self._folder and not self.read_only:
            for reference in self.arrays.fresh() & references(self.tables()):
                self.arrays.flush(reference)  # data that came again changes no record, but may mend a file

    def _record(self, kind: Any, label: str, changes: list[Change]) -> None:
        """Make one edit: write its arrays, then its journal line, and only then apply it in memory."""
        if not changes:
            return
        entry = Entry(self.revision + 1, kind, printable(label), changes)
        puts = [change for change in changes if isinstance(change, Put)]
        if self._folder:
            self._folder.prepare()
            for value in (value for put in puts for value in (put.before, put.after) if value):
                self.arrays.flush(value if isinstance(value, str) else value.get("data", ""))
            self._folder.journal.append(entry)
        for change in changes:
            self.apply(change)
        self._remember(entry)
        if puts:
            self.save()

    def _remember(self, entry: Entry) -> None:
        """Bring the revision and the undo and redo stacks up to this entry."""
        self.revision = max(self.revision, entry.number)
        if entry.kind == "edit":
            self._undo_stack.append(entry)
            self._redo_stack.clear()
        elif entry.kind == "undo" and self._undo_stack:
            self._redo_stack.append(self._undo_stack.pop())
        elif entry.kind == "redo" and self._redo_stack:
            self._undo_stack.append(self._redo_stack.pop())

    def save(self, always: bool = False) -> None:
        """Bring project.toml up to the journal. If that fails, the journal still holds every edit."""
        with self.editing:
            if not self._folder or self.read_only or (self.saved and not always):
                return
            try:
                self._folder.check_in_place()
                tables = self.tables()
                for reference in tables["picks"].values():
                    self.arrays.flush(reference)
                if kept := self._folder.manifest.write(tables, self.revision):
                    self.notices.append(f"project.toml was edited while open; that version is kept as {kept}.")
                self._saved_revision = self.revision
            except InputError as error:
                self.notices.append(f"{error} Your edits are safe in the journal.")

    def close(self) -> None:
        """Save the project, and release its lock."""
        with self.editing:
            self.save()
            if self._folder:
                self._folder.close()

    def release_if_replaced(self) -> None:
        """If project.toml is no longer what this wrote or read, let the folder go without writing to it."""
        if self._folder and self._folder.manifest.changed:
            self._folder.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_exception: object) -> None:
        self.close()


def _validate(value: Any, table: str, name: str) -> None:
    """Raise `InputError` for an invalid record, as nothing may enter the journal that could not be read back."""
    try:
        msgspec.convert(value, RECORDS[table])
    except msgspec.ValidationError as error:
        raise InputError(f"{name} cannot be stored: {str(error).replace('$.', '').replace('`', '')}") from None
