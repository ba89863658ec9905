"""The project on disk: TOML records, npz arrays, a journal of edits and a lock.

Start from `project.Project`. The folder's layout is described in docs/project.md.
"""

__all__: list[str] = []
