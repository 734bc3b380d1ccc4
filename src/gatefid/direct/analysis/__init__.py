"""From the counts of single gates to estimates and intervals."""
