"""Works out a table's header row, its layout and the role of each column, from its first rows."""
