"""From the counts of random sequences to the error of a cycle."""
