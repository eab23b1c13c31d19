"""Plans that say how many vehicles of each type stand at each station on each shift."""
