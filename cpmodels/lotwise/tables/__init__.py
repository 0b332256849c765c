"""Tables as people and programs save them: from the bytes of a file to cells, and from cells to values."""
