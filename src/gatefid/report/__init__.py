"""Draws the rows, tables and plots that it is handed. It knows of no gate and no analysis."""
