"""Tests of any design. Tables come in and tables go out; no signal gets here."""
