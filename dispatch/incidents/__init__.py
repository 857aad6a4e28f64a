"""The life of an incident: taking the call, sending units, and closing it."""
