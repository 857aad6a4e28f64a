"""Committing a partner's message with its effects. The path to here starts in gateway/intake.py."""
