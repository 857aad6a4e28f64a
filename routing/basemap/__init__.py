"""The console's base map: vector tiles, cut from the site's own extract when the map is built."""
