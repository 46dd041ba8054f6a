"""Plain NumPy twins of the kernels. They work on bare planes, in float64."""
