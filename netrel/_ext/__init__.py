"""The compiled kernels. They know nothing of labels, files or SQL, and release the GIL."""
