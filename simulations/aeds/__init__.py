"""AEDs: a cardiac arrest, a run to the nearest device and back, and a shock."""
