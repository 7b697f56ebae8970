"""Text files and workbooks as cells and columns, and tables of warps."""
