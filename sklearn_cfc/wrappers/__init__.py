"""Significance, masks and summaries around a measure. Import them from ``sklearn_cfc``."""
