"""Earthquakes: patients and medical teams on damaged roads."""
