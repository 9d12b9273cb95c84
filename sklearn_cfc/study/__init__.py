"""Signals in, tables out: a study is measured once, and can then be asked many questions."""
