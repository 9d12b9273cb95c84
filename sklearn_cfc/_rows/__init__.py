"""From checked epochs to the rows that a measure reads.

``rows`` hands out their samples, cleaned or as ``copies`` if they are to be. ``losses`` counts what
is left out, and ``quality`` warns of what stays in.
"""
