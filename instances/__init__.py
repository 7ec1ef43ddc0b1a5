"""What a problem is: problem and solution types, the checker, the incumbent, readers and generators."""
