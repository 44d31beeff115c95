"""Local search over commitments: its objective and its working state."""
