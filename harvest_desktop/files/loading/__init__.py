"""From bytes to sheets of cells: text files and workbooks."""
