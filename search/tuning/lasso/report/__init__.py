"""Present a LASSO tuning: its printed paragraphs, its JSON fields, its CSV file and its plot."""
