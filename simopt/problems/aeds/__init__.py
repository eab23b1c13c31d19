"""On which floors, or at which spots, to hang AEDs."""
