"""Files as text and as tables, with the options for reading them and their units. It knows no problem."""
