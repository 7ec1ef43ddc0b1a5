"""File readers. `instances.readers.build.read` is the entry."""
