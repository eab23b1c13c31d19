"""Calls, and the ambulances that answer them."""
