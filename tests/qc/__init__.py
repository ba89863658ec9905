"""Quality control, corrections and the report."""
