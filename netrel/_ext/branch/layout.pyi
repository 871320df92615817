from netrel._ext.branch.tree import Tree

class Layout:
    fits: bool
    width: int
    leaves_at: memoryview
    def __init__(self, tree: Tree) -> None: ...
