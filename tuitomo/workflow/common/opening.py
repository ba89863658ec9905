"""Using a project for the length of one step."""

from collections.abc import Iterator
from contextlib import contextmanager

from tuitomo.formats.files import digest_of, files_read
from tuitomo.store.project import Project
from tuitomo.store.records import SourceRecord
from tuitomo.survey.progress import Progress
from tuitomo.survey.words import printable


@contextmanager
def opened(project: Project, progress: Progress) -> Iterator[Project]:
    """Close the project after the `with` block, and pass on as warnings what it had to say of its files."""
    try:
        with project:
            yield project
    finally:
        for notice in project.notices:
            progress.warn(notice)


@contextmanager
def importing(project: Project, label: str) -> Iterator[Project]:
    """Give a draft of the project that notes each file which the block reads, so that no output ever replaces one."""
    with project.draft(label) as draft, files_read() as files:
        yield draft
        known = {digest for source in draft.sources.values() for digest in source.digests}
        if new := {digest: file for file in sorted(files) if (digest := digest_of(file)) not in known}:
            name = printable(next(iter(new.values())).name)
            earlier = draft.sources[name].digests if name in draft.sources else []
            draft.commit("", sources={name: SourceRecord(digests=[*earlier, *new])})
