"""Finding and removing what is not the brain's: mains, transients, blinks and the heartbeat.

``scan`` looks at every sample once, for ``mains`` and for ``transients``. ``blinks`` and ``heart``
are searched only on request. ``settling`` decides what to remove, and ``cleaning`` removes it.
"""
