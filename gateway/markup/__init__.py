"""Reading and writing XML safely, whatever the vocabulary."""
