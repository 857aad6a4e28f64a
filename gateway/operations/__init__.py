"""Each operation, declared once for SOAP, the console and the commands."""
