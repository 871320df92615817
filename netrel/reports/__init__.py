"""The store as people read it: runs, comparisons and queries, each as a `Table`."""

from netrel.reports.comparison import compare
from netrel.reports.listing import runs
from netrel.reports.query import sql
from netrel.reports.table import Table

__all__ = ["Table", "compare", "runs", "sql"]
