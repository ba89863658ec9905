"""What is shown of a gather or a run: figures, summaries in words, named facts, and the report.

Screens, commands and the Python API take them from here. A view changes nothing in the project.
"""

__all__: list[str] = []
