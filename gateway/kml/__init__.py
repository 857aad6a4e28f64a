"""Layers for Google Earth and other GIS viewers."""
