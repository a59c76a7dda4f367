"""The kernel. All that it sees of the individuals is rotated by the kinship's eigenvectors, so they are independent."""
