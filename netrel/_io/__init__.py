"""Files and networkx graphs in, a `Network` out.

A reader for each format returns a `Source`: the file's own nodes, links and columns, with no
meaning given to them. `assemble` then applies the user's options, in the same way for every format.
"""
