"""Testing and decoding what has been measured."""
