"""What is said and drawn of a covariance that was set, fitted or forgotten."""

from tuitomo.views.common.summary import Summary
from tuitomo.views.covariance.figures import covariance_figures
from tuitomo.workflow.covariance.choosing import ChosenCovariance
from tuitomo.workflow.covariance.edits import listed
from tuitomo.workflow.results.covariances import covariance_from, describe_covariance

LONG_RANGE_NOTE = (
    "The range spans the section: only sill / range is known. The long waves of one survey are mostly chance, "
    "so the top of the V-V plot may leave the diagonal."
)


def covariance_summary(chosen: ChosenCovariance) -> Summary:
    """List a saved covariance's parameters beside its V-V plot, or say that it was forgotten."""
    key = chosen.inputs.key
    record = chosen.record
    if record is None or chosen.bins is None:
        return Summary({"forgotten": key}, [f"Each run of {key} now fits its own covariance."])

    quantity = chosen.inputs.quantity
    variograms, covariances, misfit = chosen.bins
    facts = {"subjects": chosen.inputs.names, **describe_covariance(covariance_from(record), quantity)}
    facts |= {"held": list(record.held), "vv_misfit": misfit}
    lines = [*listed(record, quantity), f"V-V misfit {misfit:.2f}. Saved for the runs of {key}."]
    if chosen.outgrows_section:
        lines.append(LONG_RANGE_NOTE)
    return Summary(facts, lines, covariance_figures(variograms, covariances, quantity))
