"""Private. The project on disk: TOML records, npz arrays, a journal and a lock."""

__all__: list[str] = []
