"""Each operation, declared once for SOAP and the console. To add one, start at `core/declare.py`."""
