"""AED cases and plans, in the user's ids."""
