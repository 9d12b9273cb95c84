"""The measures. Import them from ``sklearn_cfc``."""
