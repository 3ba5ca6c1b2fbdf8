"""Present a QP tuning or a check as text, JSON, plots and a web page."""
