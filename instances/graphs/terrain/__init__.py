"""Points within a border and among obstacles, where a link is the shortest permitted way. This needs shapely."""
