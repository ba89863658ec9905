"""The pickers, the filters and the picking screen."""
