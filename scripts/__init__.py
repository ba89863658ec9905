"""Scripts that write the generated files. Run them from the repository's root, with `python -m`."""
