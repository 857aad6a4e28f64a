"""The audit log as evidence: reading it, proving it, and keeping it for years."""
