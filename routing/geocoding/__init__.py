"""Finding addresses in the site's own map."""
