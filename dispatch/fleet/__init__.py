"""Agencies, their units, and the territory that they work in."""
