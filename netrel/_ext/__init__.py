"""The compiled kernels, which do the work of sampling and of the exact methods.

They know nothing of labels, files or SQL, and release the GIL. A *part* is a link or a node: link k
is part k, and node v is part link_count + v. A *component* is a connected component. Fields named
`margin` keep the objects of two threads off each other's cache lines.
"""
