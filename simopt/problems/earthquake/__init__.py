"""What to retrofit before an earthquake, and where to base medical teams."""
