"""Present any kind of tuning: its verdict, its printed summary and its plot of costs."""
