"""Use cases, a file each. SOAP, the web pages and the command line all call these."""
