"""Physicians: patients who travel to them over routes that may fail."""
