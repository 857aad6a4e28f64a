"""Hospitals, patients, and the journey between them."""
