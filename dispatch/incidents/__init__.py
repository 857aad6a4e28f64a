"""The life of an incident: taking the call, following it, and closing it."""
