"""Day-ahead power plant scheduling under uncertain demand and renewables."""
