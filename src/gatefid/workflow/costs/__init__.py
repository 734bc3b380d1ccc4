"""`resources`: what each protocol would cost, as a table and a figure."""
