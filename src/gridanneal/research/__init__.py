"""For researchers: QUBOs for outside solvers, and the paper's study."""
