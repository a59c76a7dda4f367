"""Between the PyMC model and the kernels."""
