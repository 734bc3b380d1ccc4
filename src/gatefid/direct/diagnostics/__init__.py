"""What a report shows to explain a result. None of it changes the result."""
