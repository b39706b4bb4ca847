"""What every result shares, and writing it to a folder."""
