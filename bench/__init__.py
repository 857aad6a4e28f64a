"""Benchmarks on the real server. They borrow the tests' sites and PostGIS cluster."""
