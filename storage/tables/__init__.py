"""The schema as queries see it."""
