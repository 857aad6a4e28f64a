"""Keeping an older CAD's tables current: whose turn it is, which rows go, and how far behind it is."""
