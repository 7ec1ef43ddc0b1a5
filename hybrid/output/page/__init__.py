"""A plan as one web page, for a client. `document` writes it, and the scripts and styles beside it go into it."""
