"""Results for people: the answer in words, terminal tables and the HTML page."""
