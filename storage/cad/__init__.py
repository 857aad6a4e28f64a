"""The database of an older CAD, which the mirror writes to. It is not ours, so nothing about it is assumed."""
