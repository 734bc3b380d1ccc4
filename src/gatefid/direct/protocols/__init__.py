"""One class a protocol: its inputs, what it estimates, and how that becomes F_av."""
