"""Tables of other shapes, rearranged into the ordinary one: a row a sample, under one row of titles."""
