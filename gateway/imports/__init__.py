"""The lists that a site imports from files and exports again. The commands and the console both use these."""
