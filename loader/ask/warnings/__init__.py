"""What a reader of an answer must know, and its rows do not show."""
