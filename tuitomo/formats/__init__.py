"""Readers and writers for waveforms, traveltimes, boreholes, logs and models, with one module for each format.

Start from `registry.read_file`, which recognises a file by its content. A reader returns a `survey` type or raises
`InputError`. Every table comes through `tabular` as a `Sheet`, and `headings` finds what its columns mean. A writer
writes to the path that it is given; `workflow/common/outputs.py` decides what may be replaced.
"""

__all__: list[str] = []
