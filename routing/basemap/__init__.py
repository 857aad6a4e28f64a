"""The console's base map: vector tiles, cut from the site's own extract when the map is built."""

from routing.basemap.serve import tile

__all__ = ["tile"]
