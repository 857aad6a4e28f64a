"""A site's folder and its settings."""
