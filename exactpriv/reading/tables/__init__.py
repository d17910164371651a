"""From a layout to a table: cross-tabs, tallies of records, and mechanisms as matrices."""
