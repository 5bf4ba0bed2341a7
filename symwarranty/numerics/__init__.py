"""Numbers from expressions: kernels, quadrature, roots, renewal equations and global minima."""
