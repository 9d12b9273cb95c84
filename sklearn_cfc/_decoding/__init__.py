"""Decoding with whole groups held out. Tables come in and tables go out; no signal gets here."""
