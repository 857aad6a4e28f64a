"""Taking in a partner's checked message: its commit, its effects and its receipt."""
