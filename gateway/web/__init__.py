"""HTTP: the WSGI application and what every path shares."""
