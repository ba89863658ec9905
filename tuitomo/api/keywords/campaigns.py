# Written by scripts/reference.py: change the settings classes, then run `make docs`.
"""The typed keywords of the Python API: campaigns."""

from tuitomo.api.keywords.common import OutputKeywords
from tuitomo.api.values import Switch, Text, Whole


class CampaignKeywords(OutputKeywords, total=False):
    """Keywords from `CampaignSettings`."""

    threads: Whole | None
    """tasks at once; one for each core if not given (N)"""
    scheduler: Text | None
    """of a dask.distributed cluster, which then does the work (ADDRESS)"""
    force: Switch | None
    """do the jobs that are up to date as well"""
