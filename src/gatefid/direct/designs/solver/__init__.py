"""The constraint that makes scores unbiased, and the search for the best that meet it."""
