"""Helpers that know nothing of signals: checks, warnings, docstrings, memos and parallel tasks."""
