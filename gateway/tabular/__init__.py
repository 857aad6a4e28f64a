"""Tables in and out: CSV files and charts."""
