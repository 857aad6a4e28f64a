"""Every target, by name."""

from fuzz import files, messages, values

TARGETS = messages.TARGETS | values.TARGETS | files.TARGETS
