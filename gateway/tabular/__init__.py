"""Files in and out: CSV, workbooks, GIS files, tracks and charts."""
