"""The ESAP unit update."""
