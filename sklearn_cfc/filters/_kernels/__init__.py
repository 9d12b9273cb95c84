"""The machinery behind the filter banks and the segments."""
