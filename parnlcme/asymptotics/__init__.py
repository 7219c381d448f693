"""What perturbation theory gives: the golden rule, radiation damping, and storage times."""
