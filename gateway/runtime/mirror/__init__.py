"""The mirror in an older CAD's database: its tables, their rows, and its threads in `serve`."""
