"""The commands, in a module for each topic of the workflow.

A command declares its flags, calls a step of `workflow`, and returns a summary from `views`. It has no other logic.
"""

__all__: list[str] = []
