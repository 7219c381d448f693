"""What is measured in a simulation, and what is concluded from it."""
