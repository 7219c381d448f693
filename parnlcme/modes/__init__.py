"""Linear and nonlinear defect modes, and the branches that they form."""
