"""Months of calls in simulated time, dispatched by the same rules as real ones."""
