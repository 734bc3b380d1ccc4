"""Costs, and the choice among protocols and designs."""
