"""The kernels of functional mapping. Each individual has a vector θ of curve parameters."""
