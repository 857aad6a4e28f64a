"""What `serve` runs: the server's processes and the background jobs."""
