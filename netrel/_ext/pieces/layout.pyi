from netrel._ext.pieces.tree import Tree

class Layout:
    fits: bool
    width: int
    def __init__(self, tree: Tree) -> None: ...
