"""The edges (SOAP, EDXL, KML, pages, command line), and in `wiring` the one place that joins everything."""
