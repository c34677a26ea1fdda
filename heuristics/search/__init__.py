"""What every method is given and hands back: its job, the LP solution, and what it found."""
