"""Keeping an older CAD's tables current: which gateway writes, which rows go, and how far behind it is."""
