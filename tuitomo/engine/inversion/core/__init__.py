"""One statistical model of the ground and the survey, which gives the estimate, the interval and the diagnosis.

docs/edges.md states the model. Start reading at solver.py.
"""

__all__: list[str] = []
