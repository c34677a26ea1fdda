"""What every part of a run uses: its clock, its progress, its errors and its compiler."""
