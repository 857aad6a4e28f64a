"""The use cases, grouped by subject. SOAP, the web pages and the command line all call these."""
