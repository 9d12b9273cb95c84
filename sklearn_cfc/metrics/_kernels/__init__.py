"""The machinery behind the formulas: arrays in, arrays out, with no checks."""
