"""What the commands and the demo print: lines, tables and progress."""
