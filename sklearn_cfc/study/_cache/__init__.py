"""Results on disk (``store``), named by all that they depend on (``keys``)."""
