"""From cells to instants: spellings, date order, clock changes and resolution."""
