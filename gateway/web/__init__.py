"""The server's front: requests, queues and limits, and the paths that are neither SOAP nor the console."""
