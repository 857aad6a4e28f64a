"""Which units would arrive first, and which to send with coverage in mind."""
