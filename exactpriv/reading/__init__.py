"""The parts of the table reader, whose entry point is exactpriv.reading.read."""
