"""Files as people have them, turned into tables of text. Nothing here knows a problem."""
