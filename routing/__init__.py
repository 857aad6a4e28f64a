"""Maps, travel times and ranking."""
