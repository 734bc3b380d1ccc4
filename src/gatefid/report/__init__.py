"""Terminal text, plots and HTML."""
