"""The site's own OSRM: building its road graph, and running it."""
