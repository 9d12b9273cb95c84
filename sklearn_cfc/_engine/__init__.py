"""Plans and runs the work of a measure, which it knows by ``protocol.Measure`` alone."""
