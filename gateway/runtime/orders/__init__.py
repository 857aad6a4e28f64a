"""Messages from the gateway to the agencies."""
