"""Text tables and workbooks: cells, headers and the links in their rows."""
