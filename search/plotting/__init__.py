"""The style and the notation that all plots share."""
