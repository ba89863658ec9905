"""Readers and writers for waveforms, traveltimes, boreholes, logs and models, with one module for each format.

Start from `registry.read_file`, which recognises a file by its content. A format's `detect(path, head)` is given the
file's first bytes, and its `read(path, options)` returns a `survey` type or raises `InputError`.
"""

__all__: list[str] = []
