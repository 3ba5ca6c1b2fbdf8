"""Present the tuning of a user's solver: its printed paragraphs and its JSON fields."""
