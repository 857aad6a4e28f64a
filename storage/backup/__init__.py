"""What leaves the database for a file or another database: dumps, archives and moves."""
