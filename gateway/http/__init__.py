"""What every HTTP adapter shares: the request, who sent it, logs and metrics."""
