class Finder:
    row_count: int
    work: int
