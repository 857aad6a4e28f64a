"""A throw-away site with agencies that behave like real ones."""
