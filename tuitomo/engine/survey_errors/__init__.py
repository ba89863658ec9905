"""The systematic errors of a survey, which are estimated together with the model.

These are errors that many times share: time zero and its drift, the positions of the holes, a delay with the ray's
angle or with a fading signal, and station statics. `acquisition` says how a survey was shot, `terms` turns that into
the errors that it may have, `averaging` weighs which of them it does have, and `estimates` sums that up.
"""

__all__: list[str] = []
