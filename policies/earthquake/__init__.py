"""What to retrofit before an earthquake, where to base medical teams, and who goes where after it."""
