"""The `edxl-gateway` command."""
