"""Where to base ambulances."""
