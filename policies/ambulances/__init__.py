"""Where to base ambulances, and the queueing models that predict the result."""
