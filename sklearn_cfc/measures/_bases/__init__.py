"""The bases that the measures share."""
