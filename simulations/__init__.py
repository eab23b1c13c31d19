"""What happens: each problem's world, and the SimPy replay of a plan in it. Not public; use `simopt`."""
