"""Mains: finding its lines, also those that sampling has folded down, and subtracting them."""
