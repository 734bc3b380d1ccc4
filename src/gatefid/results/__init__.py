"""A result, its certificate, and the text, figure and page that every protocol shares."""
