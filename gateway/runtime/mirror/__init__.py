"""The mirror in an older CAD's database: its settings, its rows, and its threads in `serve`."""
