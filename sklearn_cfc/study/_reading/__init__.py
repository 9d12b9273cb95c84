"""Files, tables and channels, and the first look at each recording."""
