"""Zones, preparedness, recommendations, and the planning of bases."""
