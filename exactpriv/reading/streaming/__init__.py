"""The chosen columns of records as keys, at the speed of parsing and in bounded memory."""
