"""The adjoint method: inversion with no rays and no matrix, by the adjoint of the eikonal equation.

`descent` has the objective and its optimiser, `unknowns` maps the optimiser's unknowns to a model, and `bessel` is the
filter that smooths them.
"""

__all__: list[str] = []
