"""Units, agencies and their rules. Frozen values and pure functions; no I/O."""
