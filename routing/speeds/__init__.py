"""Learning how fast the roads really are, from where vehicles have been."""
