"""EDXL envelopes and the OASIS payloads."""
