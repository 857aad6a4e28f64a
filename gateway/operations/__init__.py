"""Each operation, declared once for SOAP, the console and the commands. To add one, start at `core/declare.py`."""
