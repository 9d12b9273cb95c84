"""Fitting on all recordings, and then measuring each: features, copies, power and quality."""
