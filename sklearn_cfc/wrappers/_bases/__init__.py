"""The bases that the wrappers share."""
