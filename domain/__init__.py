"""Immutable values, such as units, incidents and patients, and their rules. No input or output."""
