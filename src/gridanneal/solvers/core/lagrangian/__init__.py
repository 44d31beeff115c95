"""The Lagrangian dual: a proven lower bound, and the prices and reduced costs that come with it."""
