# Only other kernels call this one; see variates.pxd.
