"""How an operation is declared and run. The operations themselves are in the folder above."""
