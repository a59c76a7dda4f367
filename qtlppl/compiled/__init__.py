"""Compiling kernels, and every use of Numba's and LLVM's internals."""
