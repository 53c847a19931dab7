"""A fitted decoder as a file, and that file played on an amplifier's streams."""
