"""Sample sites that the project makes itself."""
